// The end of the process. One set of listeners serves every app in the process. The order is:
//
//   1. `ExitHandlers.writeLastRecords`, while the app's loggers can still flush
//   2. the jobs of `atStartOfExit`
//   3. the exit listeners that the app added before it was ready, such as pino's flush
//   4. `ExitHandlers.exit`

export interface ExitHandlers {
  /** The event loop is empty, and can still be given work. */
  beforeExit: () => void
  /**
   * Hands the lines that are still pending to the app's loggers. It is also called before the app's
   * handler for an uncaught exception, which may kill the process, and then `isExit` is false.
   */
  writeLastRecords: ((isExit: boolean) => void) | undefined
  /**
   * The process is exiting, so nothing asynchronous will run. Returns the remaining work as
   * generators. When a generator yields, the thread sleeps briefly and then resumes it.
   */
  exit: () => Array<Iterator<void>>
}

const registered = new Set<ExitHandlers>()
const earlyJobs = new Set<() => Iterator<void>>()
/** `early` is steps 1 to 3, and `final` is step 4. */
let phase: 'running' | 'early' | 'final' = 'running'
let crashing = false

export const isExiting = (): boolean => phase === 'final'

/** Whether Node will print the stack trace of an uncaught exception after the exit listeners. */
export const isCrashing = (): boolean => crashing

const LISTENERS = Object.entries({
  beforeExit(): void {
    for (const handlers of registered) handlers.beforeExit()
  },

  // Unlike a listener for `uncaughtException`, a monitor does not change what Node does next.
  uncaughtExceptionMonitor(): void {
    const isHandled =
      process.listenerCount('uncaughtException') > 0 ||
      process.hasUncaughtExceptionCaptureCallback()
    crashing = !isHandled
    if (isHandled) for (const handlers of registered) handlers.writeLastRecords?.(false)
  },

  exit(): void {
    phase = 'final'
    runJobs([...registered].flatMap((handlers) => handlers.exit()))
  },
})

/** Each job runs one step at a time, so that the waits for several slow readers overlap. */
function runJobs(jobs: Array<Iterator<void>>): void {
  let unfinished = jobs
  for (;;) {
    unfinished = unfinished.filter((job) => !job.next().done)
    if (unfinished.length === 0) return
    blockThread(1)
  }
}

/** Exit is the only time at which the plugin may put the thread to sleep. */
function blockThread(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms)
}

/** Returns a function that removes the handlers again. */
export function atExit(handlers: ExitHandlers): () => void {
  if (registered.size === 0) {
    for (const [event, listener] of LISTENERS) process.on(event, listener)
  }
  registered.add(handlers)
  updateEarlyListener()
  return () => {
    if (!registered.delete(handlers)) return
    updateEarlyListener()
    if (registered.size > 0) return
    for (const [event, listener] of LISTENERS) process.off(event, listener)
  }
}

/** Runs a job before the app's exit listeners. Returns a function that removes the job again. */
export function atStartOfExit(startJob: () => Iterator<void>): () => void {
  earlyJobs.add(startJob)
  updateEarlyListener()
  return () => {
    earlyJobs.delete(startJob)
    updateEarlyListener()
  }
}

function onStartOfExit(): void {
  phase = 'early'
  for (const handlers of registered) handlers.writeLastRecords?.(true)
  runJobs([...earlyJobs].map((startJob) => startJob()))
}

/** The listener in front of the app's own is there only while it has work. */
function updateEarlyListener(): void {
  process.off('exit', onStartOfExit)
  const hasWork = earlyJobs.size > 0 || [...registered].some((each) => each.writeLastRecords)
  if (hasWork) process.prependListener('exit', onStartOfExit)
}

export function emitWarning(error: Error): void {
  // `process.emitWarning` waits for the next tick, which never comes at exit.
  if (phase === 'running') process.emitWarning(error)
  else process.emit('warning', error)
}
