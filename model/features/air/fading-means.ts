/** A mean for each key, in which a value counts half as much after `halfLife` minutes. Keys are small whole numbers. */
export class FadingMeans {
  /** For each key: the sum, the weight, and the time at which they had those values. */
  private state = new Float64Array(0);

  /** `prior` pulls a mean towards zero, as if there were so many more values of that. */
  constructor(
    private readonly halfLife: number,
    private readonly prior: number,
  ) {}

  add(time: number, key: number, value: number): void {
    const at = 3 * key;
    if (at >= this.state.length) this.grow(2 * at + 3);
    const { state } = this;
    const kept = this.kept(time - state[at + 2]);
    state[at] = state[at] * kept + value;
    state[at + 1] = state[at + 1] * kept + 1;
    state[at + 2] = time;
  }

  mean(time: number, key: number): number {
    const { state } = this;
    const at = 3 * key;
    if (at >= state.length) return 0;
    const kept = this.kept(time - state[at + 2]);
    return (state[at] * kept) / (state[at + 1] * kept + this.prior);
  }

  private kept(minutes: number): number {
    return Math.exp((-Math.LN2 * minutes) / this.halfLife);
  }

  private grow(length: number): void {
    const old = this.state;
    this.state = new Float64Array(length);
    this.state.set(old);
  }
}
