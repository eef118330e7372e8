// Which of a series of dispatches this is. The host binds it; see `Commands::run_steps`.

struct DispatchStep {
    index: u32,
}

var<uniform> dispatch_step: DispatchStep;
