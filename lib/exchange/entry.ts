// The entry: the read-only view of a request that the user's functions receive.

import type { LogEntry } from '../../types/decorators'
import { toTextLeniently, type Bytes } from '../text/bytes'
import type { Exchange } from './exchange'
import type { Need } from './needs'
import { requestedHost } from './origin'
import { traceOf } from './trace'
import { decodedPath } from './url'

/** What must be captured for a log that calls a function of the user. */
export const USER_FUNCTION_NEEDS: Need[] = ['asyncContext', 'clock', 'bodyBytes', 'error', 'trace']

/** All functions share one entry on arrival, and another after the request has ended. */
export function entryOf(exchange: Exchange): LogEntry {
  const { entry, outcome } = exchange
  if (entry !== undefined && entry.status === outcome?.status) return entry
  exchange.entry = createEntry(exchange)
  return exchange.entry
}

function createEntry(exchange: Exchange): LogEntry {
  const { outcome, routed, receivedUrl, durationMicroseconds } = exchange
  const entry = {
    status: outcome?.status,
    method: textOf(exchange.method),
    url: textOf(receivedUrl),
    path: textOf(receivedUrl && decodedPath(receivedUrl)),
    host: requestedHost(exchange)?.name,
    route: routed?.routePattern,
    clientAddress: exchange.clientAddress,
    durationMs: durationMicroseconds === undefined ? undefined : durationMicroseconds / 1000,
    bodyBytes: outcome?.bodyBytes,
    aborted: exchange.isAborted,
    error: exchange.error,
    request: routed?.request,
    reply: routed?.reply,
  }
  const { traceId, spanId } = traceOf(exchange)
  if (traceId !== undefined) Object.assign(entry, { traceId, spanId })
  // The public type declares the status and duration as present. Only an immediate log lacks them.
  return Object.freeze(entry) as LogEntry
}

const textOf = (bytes: Bytes | undefined): string | undefined => bytes && toTextLeniently(bytes)
