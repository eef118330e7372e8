// The ring that records are allocated from. When it is full, the oldest are overwritten.

// A run of records, and the workgroups of 64 that it needs.
struct RecordRun {
    workgroups: vec3u,
    count: u32,
    first: u32,
    // Their light has yet to be computed.
    is_new: u32,
}

// Wraps an index that is less than twice the capacity.
fn ring_index(index: u32, capacity: u32) -> u32 {
    return select(index, index - capacity, index >= capacity);
}
