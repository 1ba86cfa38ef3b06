// The sites among which lacking cells look for more. A kd-tree over all would take longer than the searches in it.
import { integerAt, setInteger } from './vector';

const IN_LACKING: u8 = 1;
const BESIDE_LACKING: u8 = 2;
const ELSEWHERE: u8 = 4;
/** Multiples of this spread evenly, in no step with the lines of a grid. */
const GOLDEN_STEP: u32 = 0x9e3779b1;

function markLeaf(marks: usize, memberStart: usize, members: usize, leaf: i32, mark: u8): u8 {
  let met: u8 = 0;
  for (let k = integerAt(memberStart, leaf), end = integerAt(memberStart, leaf + 1); k < end; k++) {
    const place = marks + usize(integerAt(members, k));
    met |= load<u8>(place);
    store<u8>(place, load<u8>(place) | mark);
  }
  return met;
}

/**
 * Lists all sites of the lacking leaves, of those that share a site with them, and of no leaf. Only wide rings of probes reach
 * the others, of which an eighth is enough. Returns how many are listed.
 */
export function listSearchedSites(
  out: usize,
  siteCount: i32,
  memberStart: usize,
  members: usize,
  leafCount: i32,
  lacking: usize,
  lackingCount: i32,
): i32 {
  const marks = heap.alloc(usize(siteCount));
  memory.fill(marks, 0, siteCount);
  for (let k = 0; k < lackingCount; k++)
    markLeaf(marks, memberStart, members, integerAt(lacking, k), IN_LACKING);
  for (let leaf = 0; leaf < leafCount; leaf++) {
    if (markLeaf(marks, memberStart, members, leaf, ELSEWHERE) & IN_LACKING)
      markLeaf(marks, memberStart, members, leaf, BESIDE_LACKING);
  }
  let count = 0;
  for (let site = 0; site < siteCount; site++) {
    setInteger(out, count, site);
    count += i32(load<u8>(marks + usize(site)) !== ELSEWHERE) | i32((u32(site) * GOLDEN_STEP) >> 29 === 0);
  }
  heap.free(marks);
  return count;
}
