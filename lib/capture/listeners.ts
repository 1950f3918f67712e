// Listeners on a response, which belongs to the app.

import type { EventEmitter } from 'node:events'

/** Raises the limit of listeners by one, so that ours cannot cause Node's warning about a leak. */
export function onClose(response: EventEmitter, listener: () => void): void {
  const limit = response.getMaxListeners()
  const isUnlimited = limit === 0
  if (!isUnlimited) response.setMaxListeners(limit + 1)
  response.once('close', listener)
}
