// The end of the process. One set of listeners serves every app in the process. The order is:
//
//   1. `ExitHandlers.writeLastRecords`, while the app's loggers can still flush
//   2. the jobs of `atStartOfExit`
//   3. the exit listeners that the app added before it was ready, such as pino's flush
//   4. `ExitHandlers.exit`
//
// Handlers and jobs are held weakly, so that an app which a test drops without closing it is freed.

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

export interface ExitRegistration {
  /** While an app has work for the exit, it must stay even if nothing else refers to it. */
  keepAlive: (isNeeded: boolean) => void
  remove: () => void
}

interface Entry<T extends object> {
  weak: WeakRef<T>
  /** Set only to keep the value from being collected. */
  strong?: T | undefined
  /** Noted here, because reading `weak` would keep the value through the current collection. */
  hasEarlyWork: boolean
}

const handlerEntries = new Set<Entry<ExitHandlers>>()
const jobEntries = new Set<Entry<() => Iterator<void>>>()
const collected = new FinalizationRegistry(removeEntry)

function valuesOf<T extends object>(entries: Set<Entry<T>>): T[] {
  return [...entries].flatMap(({ weak }) => weak.deref() ?? [])
}

const registered = (): ExitHandlers[] => valuesOf(handlerEntries)
/** `early` is steps 1 to 3, and `final` is step 4. */
let phase: 'running' | 'early' | 'final' = 'running'
let crashing = false

/** Whether the last step of the exit is running. */
export const isExiting = (): boolean => phase === 'final'

/** Whether Node will print the stack trace of an uncaught exception after the exit listeners. */
export const isCrashing = (): boolean => crashing

const LISTENERS = Object.entries({
  beforeExit(): void {
    for (const handlers of registered()) handlers.beforeExit()
  },

  // Unlike a listener for `uncaughtException`, a monitor does not change what Node does next.
  uncaughtExceptionMonitor(): void {
    const isHandled =
      process.listenerCount('uncaughtException') > 0 ||
      process.hasUncaughtExceptionCaptureCallback()
    crashing = !isHandled
    if (isHandled) for (const handlers of registered()) handlers.writeLastRecords?.(false)
  },

  exit(): void {
    phase = 'final'
    runJobs(registered().flatMap((handlers) => handlers.exit()))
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

/** The caller must keep the result, which is what holds the handlers. */
export function atExit(handlers: ExitHandlers): ExitRegistration {
  if (handlerEntries.size === 0) {
    for (const [event, listener] of LISTENERS) process.on(event, listener)
  }
  const entry = addEntry(handlerEntries, handlers, handlers.writeLastRecords !== undefined)
  return {
    keepAlive(isNeeded) {
      entry.strong = isNeeded ? handlers : undefined
    },
    remove() {
      collected.unregister(handlers)
      removeEntry(entry)
    },
  }
}

/** Runs a job before the app's exit listeners, while the caller keeps the function that removes it. */
export function atStartOfExit(startJob: () => Iterator<void>): () => void {
  const entry = addEntry(jobEntries, startJob, true)
  return () => {
    // Naming `startJob` here is what keeps the job from being collected.
    collected.unregister(startJob)
    removeEntry(entry)
  }
}

function addEntry<T extends object>(
  entries: Set<Entry<T>>,
  value: T,
  hasEarlyWork: boolean,
): Entry<T> {
  const entry = { weak: new WeakRef(value), hasEarlyWork }
  entries.add(entry)
  collected.register(value, entry, value)
  updateEarlyListener()
  return entry
}

function removeEntry(entry: Entry<object>): void {
  jobEntries.delete(entry as Entry<never>)
  const wasLastApp = handlerEntries.delete(entry as Entry<never>) && handlerEntries.size === 0
  if (wasLastApp) for (const [event, listener] of LISTENERS) process.off(event, listener)
  updateEarlyListener()
}

function onStartOfExit(): void {
  phase = 'early'
  for (const handlers of registered()) handlers.writeLastRecords?.(true)
  runJobs(valuesOf(jobEntries).map((startJob) => startJob()))
}

/** The listener in front of the app's own is there only while it has work. */
function updateEarlyListener(): void {
  process.off('exit', onStartOfExit)
  const hasWork = [...handlerEntries, ...jobEntries].some((entry) => entry.hasEarlyWork)
  if (hasWork) process.prependListener('exit', onStartOfExit)
}

export function emitWarning(error: Error): void {
  // `process.emitWarning` waits for the next tick, which never comes at exit.
  if (phase === 'running') process.emitWarning(error)
  else process.emit('warning', error)
}
