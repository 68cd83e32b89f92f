//! The two steps of a filter, each way. The usual strides get loops that the compiler vectorizes.

/// Adds to `into` each byte less the one `stride` before it.
pub(crate) fn subtract(bytes: &[u8], stride: usize, into: &mut Vec<u8>) {
    let (first, rest) = bytes.split_at(stride.min(bytes.len()));
    into.extend_from_slice(first);
    into.extend(rest.iter().zip(bytes).map(|(now, before)| now.wrapping_sub(*before)));
}

/// Undoes [`subtract`].
pub(crate) fn accumulate(bytes: &mut [u8], stride: usize) {
    fn add(element: &mut [u8], before: &[u8]) {
        element.iter_mut().zip(before).for_each(|(now, before)| *now = now.wrapping_add(*before));
    }
    fn in_registers<const STRIDE: usize>(bytes: &mut [u8]) {
        let ((elements, rest), mut before) = (bytes.as_chunks_mut(), [0; STRIDE]);
        for element in elements {
            add(&mut before, element);
            *element = before;
        }
        add(rest, &before);
    }
    match stride {
        1 => in_registers::<1>(bytes),
        2 => in_registers::<2>(bytes),
        3 => in_registers::<3>(bytes),
        4 => in_registers::<4>(bytes),
        6 => in_registers::<6>(bytes),
        8 => in_registers::<8>(bytes),
        12 => in_registers::<12>(bytes),
        _ => drop(bytes.chunks_mut(stride).reduce(|before, element| {
            add(element, before);
            element
        })),
    }
}

/// Adds to `into` the first byte of each element, then the second of each, and so on.
pub(crate) fn split(bytes: &[u8], stride: usize, into: &mut Vec<u8>) {
    let rest = bytes.chunks_exact(stride).remainder();
    for lane in 0..stride {
        if stride == 4 {
            let words = bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word));
            into.extend(words.map(|word| (word >> (8 * lane)) as u8));
        } else {
            into.extend(bytes.chunks_exact(stride).map(|element| element[lane]));
        }
        into.extend(rest.get(lane));
    }
}

/// Undoes [`split`], into as many bytes.
pub(crate) fn join(lanes: &[u8], stride: usize, into: &mut [u8]) {
    let (count, extra) = (into.len() / stride, into.len() % stride);
    let start = |lane: usize| lane * count + lane.min(extra);
    let lane = |lane: usize| &lanes[start(lane)..][..count];
    let (whole, rest) = into.split_at_mut(count * stride);
    let four = |first: usize| {
        let pairs = |first: usize| lane(first).iter().zip(lane(first + 1));
        pairs(first).zip(pairs(first + 2)).map(|((a, b), (c, d))| [*a, *b, *c, *d])
    };
    if stride == 4 {
        whole.as_chunks_mut().0.iter_mut().zip(four(0)).for_each(|(element, own)| *element = own);
    } else {
        for first in (0..stride / 4).map(|group| 4 * group) {
            let elements = whole.chunks_exact_mut(stride).zip(four(first));
            elements.for_each(|(element, own)| element[first..first + 4].copy_from_slice(&own));
        }
        for place in stride / 4 * 4..stride {
            let elements = whole.chunks_exact_mut(stride).zip(lane(place));
            elements.for_each(|(element, own)| element[place] = *own);
        }
    }
    (0..extra).for_each(|lane| rest[lane] = lanes[start(lane) + count]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_step_does_what_the_format_says_and_is_undone() {
        for (stride, len) in (1..20).flat_map(|stride| [0, 1, 7, 60, 131].map(|len| (stride, len)))
        {
            let bytes: Vec<u8> = (0..len).map(|at: usize| (at * at * 7 + 3) as u8).collect();
            let (mut lanes, mut differences, mut joined) = (Vec::new(), Vec::new(), vec![0; len]);
            split(&bytes, stride, &mut lanes);
            let in_order = (0..stride).flat_map(|lane| bytes.iter().skip(lane).step_by(stride));
            assert!(lanes.iter().eq(in_order));
            join(&lanes, stride, &mut joined);
            assert_eq!(joined, bytes);
            subtract(&bytes, stride, &mut differences);
            accumulate(&mut differences, stride);
            assert_eq!(differences, bytes);
        }
    }
}
