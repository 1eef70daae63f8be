const MOMENTUM = 0.8;
const MEMORY = 0.98;
/** The squares of a slope to expect at first, and of one too small to be worth a full step. */
const FIRST_POWER = 0.1;
const LEAST_POWER = 1e-3;

/** Values that climb a noisy gradient by Kingma and Ba's Adam: each step is a part of the value's own `stepSize`. */
export class Climber {
  readonly values: Float64Array;
  readonly gradient: Float64Array;
  readonly stepSize: Float64Array;
  /** A running mean, which is free of the zigzag that steps on a function with corners make. */
  private readonly mean: Float64Array;
  private readonly velocity: Float64Array;
  private readonly power: Float64Array;

  constructor(
    length: number,
    private readonly least = -Infinity,
    private readonly most?: Float64Array,
  ) {
    const column = (): Float64Array => new Float64Array(length);
    [this.values, this.gradient, this.stepSize] = [column(), column(), column()];
    [this.mean, this.velocity, this.power] = [column(), column(), column()];
  }

  startFrom(values: Float64Array): void {
    this.values.set(values);
    this.mean.set(values);
    this.gradient.fill(0);
    this.velocity.fill(0);
    this.power.fill(FIRST_POWER);
  }

  /** Takes a step and clears the gradient, whose parts must be of the order of 1. */
  step(rate: number, meanWeight: number): void {
    const { values, gradient, stepSize, velocity, power, mean, least, most } = this;
    for (let at = 0; at < values.length; at++) {
      const slope = gradient[at];
      gradient[at] = 0;
      if (stepSize[at] === 0) continue;
      // The small term keeps it away from the subnormal numbers, which are slow.
      velocity[at] = MOMENTUM * velocity[at] + (1 - MOMENTUM) * slope + 1e-30;
      power[at] = MEMORY * power[at] + (1 - MEMORY) * (slope * slope + LEAST_POWER);
      const value = Math.max(least, values[at] + (rate * stepSize[at] * velocity[at]) / Math.sqrt(power[at]));
      values[at] = most ? Math.min(most[at], value) : value;
      mean[at] += meanWeight * (values[at] - mean[at]);
    }
  }

  settle(): void {
    this.startFrom(this.mean);
  }
}
