/** A cache of one value, for the latest key. Callers with that key share the work, and a failure is not kept. */
export class LatestValue<T> {
  private latest?: { key: string; value: Promise<T> };

  /** `isWorthKeeping` can turn down a value that may come out better the next time. */
  constructor(private readonly isWorthKeeping = (_value: T): boolean => true) {}

  get(key: string, workOut: () => Promise<T>): Promise<T> {
    if (this.latest?.key === key) return this.latest.value;

    const latest = { key, value: workOut() };
    this.latest = latest;
    const forget = (): void => {
      if (this.latest === latest) this.latest = undefined;
    };
    latest.value.then((value) => this.isWorthKeeping(value) || forget(), forget);
    return latest.value;
  }
}
