import { type Result, type Row, toRow } from "../engine/engine.js";

/**
 * The rows of a result that lives only while the callback that it is given to runs. That callback is kept waiting until
 * the last row is taken, or the reader leaves.
 */
export async function* streamRows(
  open: (read: (result: Result) => Promise<void>) => Promise<void>,
): AsyncGenerator<Row> {
  let leave = (): void => {};
  const left = new Promise<void>((resolve) => {
    leave = resolve;
  });

  let closed = Promise.resolve();
  const { columns, batches } = await new Promise<Result>((resolve, reject) => {
    closed = open((result) => {
      resolve(result);
      return left;
    });
    closed.catch(reject);
  });

  try {
    for await (const batch of batches) for (const values of batch) yield toRow(columns, values);
  } finally {
    leave();
    await closed;
  }
}
