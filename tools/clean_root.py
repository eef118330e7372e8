"""A bare Debian made with debootstrap, and commands in it. It needs root."""

import os
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

PATH = "/usr/local/cargo/bin:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
# The mounts belong to a namespace that ends with the command, so none outlives it.
ENTER = """root=$1; shift
mount --bind "$root" "$root"
for own in $WRITABLE; do mount --bind "$root$own" "$root$own"; done
mount --rbind /dev "$root/dev"
mount -t proc proc "$root/proc"
[ -z "$WRITABLE" ] || mount -o remount,bind,ro "$root"
exec "$@"
"""


@dataclass
class Root:
    path: Path
    environment: dict[str, str] = field(default_factory=lambda: {"PATH": PATH, "HOME": "/root"})
    user: str = "0:0"
    folder: str = "/"

    @classmethod
    def bootstrap(cls, path: Path, release: str) -> "Root":
        """It reaches the network as the host does."""
        subprocess.run(["debootstrap", "--variant=minbase", release, path], check=True)
        for name in ("/etc/resolv.conf", "/etc/hosts"):
            shutil.copyfile(name, f"{path}{name}")
        return cls(path)

    def inside(self, name: str) -> Path:
        return self.path / Path(self.folder, name).relative_to("/")

    def add_rust(self) -> None:
        """The host's toolchain, and the authorities that the host trusts."""
        sysroot = subprocess.check_output(["rustc", "--print", "sysroot"], text=True).strip()
        ignore = shutil.ignore_patterns("doc")
        shutil.copytree(sysroot, self.inside("/usr/local/cargo"), symlinks=True, ignore=ignore)
        bundle = os.environ.get("SSL_CERT_FILE", "/etc/ssl/certs/ca-certificates.crt")
        shutil.copyfile(bundle, self.inside("/etc/host-authorities.pem"))
        self.environment["CARGO_HTTP_CAINFO"] = "/etc/host-authorities.pem"

    def command(self, words: Sequence[str], writable: Sequence[str] = ()) -> list[str]:
        """With `writable`, all other folders are read-only."""
        variables = [f"{name}={value}" for name, value in self.environment.items()]
        return [
            *["env", f"WRITABLE={' '.join(writable)}", "unshare", "--mount"],
            *["sh", "-ec", ENTER, "sh", str(self.path)],
            *["chroot", f"--userspec={self.user}", str(self.path)],
            *["env", "-i", "-C", self.folder, *variables, *words],
        ]

    def run(self, *words: str, writable: Sequence[str] = ()) -> None:
        subprocess.run(self.command(words, writable), check=True)
