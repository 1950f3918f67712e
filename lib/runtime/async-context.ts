// Runs the app's code in a saved async context. Lines are made in batches, so the current context
// may belong to another request, and an AsyncLocalStorage would return that request's values.

import { AsyncResource } from 'node:async_hooks'

export type AsyncContext = AsyncResource

let startUpContext: AsyncContext | undefined

export const currentAsyncContext = (): AsyncContext => new AsyncResource('APACHE_LOG')

/** Saves a context that belongs to no request. Only the first call in the process counts. */
export function saveStartUpContext(): void {
  // It lives as long as the process, so without `emitDestroy` a test runner would report a leak.
  startUpContext ??= new AsyncResource('APACHE_LOG', { requireManualDestroy: true }).emitDestroy()
}

/** Without a context, the action runs in the context of start-up. */
export function runInContext<T>(context: AsyncContext | undefined, action: () => T): T {
  const chosen = context ?? startUpContext
  return chosen === undefined ? action() : chosen.runInAsyncScope(action)
}
