/** Runs actions one at a time, in the order in which they were asked for. One that fails does not stop the others. */
export function takingTurns(): <T>(action: () => Promise<T>) => Promise<T> {
  let queue: Promise<unknown> = Promise.resolve();
  return (action) => {
    const result = queue.then(action);
    queue = result.catch(() => {});
    return result;
  };
}
