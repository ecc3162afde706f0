// What every kernel can call.

// The launch that failed first, from 1; the number of its fault; and the id of the agent.
@group(0) @binding(1) var<storage, read_write> alarm: array<atomic<u32>, 4>;
var<private> culprit: u64 = 18446744073709551615lu;

fn report(fault: u32) {
    if atomicMax(&alarm[0], arguments[0][2]) == 0u {
        atomicStore(&alarm[1], fault);
        atomicStore(&alarm[2], u32(culprit));
        atomicStore(&alarm[3], u32(culprit >> 32u));
    }
}

fn same(word: u32) -> u32 {
    return word;
}

fn join(low: u32, high: u32) -> u64 {
    return u64(low) | (u64(high) << 32u);
}

fn high_product(left: u64, right: u64) -> u64 {
    let a = vec2(left & 0xfffffffflu, left >> 32u);
    let b = vec2(right & 0xfffffffflu, right >> 32u);
    let middle = a.y * b.x + ((a.x * b.x) >> 32u);
    return a.y * b.y + (middle >> 32u) + (((middle & 0xfffffffflu) + a.x * b.y) >> 32u);
}

fn philox_round(counter: vec4<u32>, key: vec2<u32>, number: u32) -> vec4<u32> {
    let turned = key + number * vec2(0x9e3779b9u, 0xbb67ae85u);
    let first = u64(counter.x) * 0xd2511f53lu;
    let second = u64(counter.z) * 0xcd9e8d57lu;
    return vec4(
        u32(second >> 32u) ^ counter.y ^ turned.x,
        u32(second),
        u32(first >> 32u) ^ counter.w ^ turned.y,
        u32(first),
    );
}

fn philox_five(counter: vec4<u32>, key: vec2<u32>, first: u32) -> vec4<u32> {
    let two = philox_round(philox_round(counter, key, first), key, first + 1u);
    let four = philox_round(philox_round(two, key, first + 2u), key, first + 3u);
    return philox_round(four, key, first + 4u);
}

// One half of an agent's block of a stream, which is its key and its step.
fn random_bits(stream: vec3<u32>, id: u64, number: u32, is_second: bool) -> u64 {
    let counter = vec4(u32(id), u32(id >> 32u), stream.z, number);
    let block = philox_five(philox_five(counter, stream.xy, 0u), stream.xy, 5u);
    return select(join(block.x, block.y), join(block.z, block.w), is_second);
}
