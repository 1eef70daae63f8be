/** Arrays in the kernel's memory, and sums on four numbers at a time. */

/** Stands for a choice that is ruled out. Unlike Infinity, it can be multiplied by 0. */
export const NEVER: f32 = 1e18;

@unmanaged
export class Floats {
  @inline
  @operator('[]')
  get(at: i32): f32 {
    return load<f32>(changetype<usize>(this) + (at << 2));
  }

  @inline
  @operator('[]=')
  set(at: i32, value: f32): void {
    store<f32>(changetype<usize>(this) + (at << 2), value);
  }

  /** The array that starts here. */
  @inline
  from(at: i32): Floats {
    return changetype<Floats>(changetype<usize>(this) + (at << 2));
  }

  @inline
  four(at: i32): v128 {
    return v128.load(changetype<usize>(this) + (at << 2));
  }

  @inline
  setFour(at: i32, values: v128): void {
    v128.store(changetype<usize>(this) + (at << 2), values);
  }

  /** One number, four times. */
  @inline
  splat(at: i32): v128 {
    return v128.load32_splat(changetype<usize>(this) + (at << 2));
  }

  @inline
  fill(count: i32, value: f32): void {
    for (let at = 0; at < count; at += 4) this.setFour(at, f32x4.splat(value));
  }

  @inline
  copy(count: i32, source: Floats): void {
    for (let at = 0; at < count; at += 4) this.setFour(at, source.four(at));
  }

  /** Adds another array, so many times over. */
  @inline
  add(count: i32, source: Floats, times: f32): void {
    const factor = f32x4.splat(times);
    for (let at = 0; at < count; at += 4)
      this.setFour(at, f32x4.add(this.four(at), f32x4.mul(factor, source.four(at))));
  }

  @inline
  least(count: i32): f32 {
    let least = this.four(0);
    for (let at = 4; at < count; at += 4) least = f32x4.pmin(least, this.four(at));
    return leastOf(least);
  }

  /** The first that is no more than `value`, or else 0. */
  @inline
  find(count: i32, value: f32): i32 {
    for (let at = 0; at < count; at += 4) {
      const found = i32x4.bitmask(f32x4.le(this.four(at), f32x4.splat(value)));
      if (found) return at + ctz(found);
    }
    return 0;
  }
}

@unmanaged
export class Ints {
  @inline
  @operator('[]')
  get(at: i32): i32 {
    return load<i32>(changetype<usize>(this) + (at << 2));
  }

  @inline
  @operator('[]=')
  set(at: i32, value: i32): void {
    store<i32>(changetype<usize>(this) + (at << 2), value);
  }
}

export function leastOf(values: v128): f32 {
  const half = f32x4.pmin(values, f32x4.shuffle(values, values, 2, 3, 0, 1));
  return f32x4.extract_lane(f32x4.pmin(half, f32x4.shuffle(half, half, 1, 0, 3, 2)), 0);
}

export function sumOf(values: v128): f32 {
  const half = f32x4.add(values, f32x4.shuffle(values, values, 2, 3, 0, 1));
  return f32x4.extract_lane(half, 0) + f32x4.extract_lane(half, 1);
}
