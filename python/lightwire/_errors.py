class Error(Exception):
    """Anything that Lightwire raises."""


class InputError(Error, ValueError):
    """An argument or a patch makes no sense. Nothing has changed."""


class SceneError(Error):
    """A file cannot be loaded."""


class GpuError(Error, RuntimeError):
    """There is no GPU, or it has failed or cannot hold what was asked of it."""


class EncoderError(Error):
    """The encoder has failed, or its file cannot be written."""


class ServerError(Error):
    """The live server cannot start."""
