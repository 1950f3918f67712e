// The end of the process. One set of listeners serves every app in the process.

export interface ExitHandlers {
  /** The event loop is empty, and can still be given work. */
  beforeExit: () => void
  /**
   * The process is exiting, so nothing asynchronous will run. Returns the remaining work as
   * generators. When a generator yields, the thread sleeps briefly and then resumes it.
   */
  exit: () => Array<Iterator<void>>
}

const registered = new Set<ExitHandlers>()
let exiting = false
let crashing = false

export const isExiting = (): boolean => exiting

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
    // A handler may kill the process. Without one, the exit listeners run next.
    if (isHandled) writeLastRecords()
  },

  exit(): void {
    exiting = true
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
  return () => {
    if (!registered.delete(handlers) || registered.size > 0) return
    for (const [event, listener] of LISTENERS) process.off(event, listener)
  }
}

const earlyJobs = new Set<() => Iterator<void>>()
const lastRecordWriters = new Set<(isExit: boolean) => void>()
let isExitStarting = false

function writeLastRecords(): void {
  for (const write of lastRecordWriters) write(isExitStarting)
}

function onStartOfExit(): void {
  isExitStarting = true
  writeLastRecords()
  runJobs([...earlyJobs].map((startJob) => startJob()))
}

/** Keeps one listener in front of the app's exit listeners while either set has a member. */
function addEarly<T>(set: Set<T>, member: T): () => void {
  const isUnused = (): boolean => earlyJobs.size + lastRecordWriters.size === 0
  if (isUnused()) process.prependListener('exit', onStartOfExit)
  set.add(member)
  return () => {
    set.delete(member)
    if (isUnused()) process.off('exit', onStartOfExit)
  }
}

/** Runs a job before the app's exit listeners. Returns a function that removes the job again. */
export function atStartOfExit(startJob: () => Iterator<void>): () => void {
  return addEarly(earlyJobs, startJob)
}

/**
 * A logger flushes in an exit listener or a crash handler, and loses the records that come later.
 * `write` is called before both. Returns a function that removes it again.
 */
export function beforeLoggersFlush(write: (isExit: boolean) => void): () => void {
  return addEarly(lastRecordWriters, write)
}

export function emitWarning(error: Error): void {
  // `process.emitWarning` waits for the next tick, which never comes at exit.
  if (exiting || isExitStarting) process.emit('warning', error)
  else process.emitWarning(error)
}
