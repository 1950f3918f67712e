// Tells which thread the plugin runs in.

import type * as workerThreads from 'node:worker_threads'

type Thread = Pick<typeof workerThreads, 'isMainThread' | 'threadId'>

let thread: Thread | undefined

/** The module is loaded on first use, because it slows start-up and a log file does not need it. */
export function currentThread(): Thread {
  return (thread ??= require('node:worker_threads') as Thread)
}
