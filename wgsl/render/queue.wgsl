// The length of a queue, kept in the form that an indirect dispatch over it needs.

// The invocations in a workgroup that empties a queue of fragments.
const QUEUE_GROUP = 256u;

struct QueueCount {
    workgroups: vec3u,
    count: u32,
}

// The same words, for the kernel that fills the queue.
struct QueueCounter {
    workgroups: atomic<u32>,
    rest: array<u32, 2>,
    count: atomic<u32>,
}
