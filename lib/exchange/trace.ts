// The ids that join a line with its request's trace.

import type { Context, Span } from '@opentelemetry/api'
import { tryOrUndefined } from '../errors/try'
import { activeSpan, spanIn } from '../runtime/opentelemetry'
import type { Exchange } from './exchange'
import type { RoutedRequest, TraceIds } from './types'

/** W3C Trace Context: the version, the trace id, the caller's span id, and the flags. */
const TRACEPARENT = /^(?!ff)([\da-f]{2})-([\da-f]{32})-([\da-f]{16})-[\da-f]{2}(-.*)?$/
const ALL_ZEROS = /^0+$/

const NO_TRACE: TraceIds = {}

/** What @fastify/otel adds to a request. */
interface InstrumentedRequest {
  opentelemetry?: () => { span: Span | null; context: Context | null }
}

const spansActiveAtListen = new WeakSet<Span>()

/** Call this when a server starts to listen. Its requests inherit the span that is active then. */
export function ignoreActiveSpan(): void {
  const span = activeSpan()
  if (span !== undefined) spansActiveAtListen.add(span)
}

export function activeRequestSpan(): Span | undefined {
  const span = activeSpan()
  return span === undefined || spansActiveAtListen.has(span) ? undefined : span
}

export function traceOf(exchange: Exchange): TraceIds {
  if (exchange.trace !== undefined) return exchange.trace
  const { routed, outcome } = exchange
  const trace = idsOfSpan(routed) ?? idsInHeader(exchange.requestHeader('traceparent')) ?? NO_TRACE
  // After the line of an immediate log, a hook may still start the request's span.
  if (outcome !== undefined) exchange.trace = trace
  return trace
}

function idsOfSpan(routed: RoutedRequest | undefined): TraceIds | undefined {
  const context = routed && ownSpan(routed)?.spanContext()
  // A tracer that is turned off makes spans whose ids are all zeros.
  if (context === undefined || ALL_ZEROS.test(context.traceId)) return undefined
  const { traceId, spanId, traceFlags, isRemote } = context
  return isRemote ? { traceId } : { traceId, spanId, traceFlags }
}

function ownSpan({ request, span }: RoutedRequest): Span | undefined {
  if (!('opentelemetry' in request)) return span
  return spanOfFastifyOtel(request as InstrumentedRequest) ?? span
}

/** @fastify/otel forgets the span when it ends it, but keeps the span's context. */
function spanOfFastifyOtel(request: InstrumentedRequest): Span | undefined {
  const state = tryOrUndefined(() => request.opentelemetry?.())
  return state?.span ?? spanIn(state?.context)
}

/** The span in the header is the caller's, so only the trace id is used. */
function idsInHeader(header: string | undefined): TraceIds | undefined {
  const match = header === undefined ? null : TRACEPARENT.exec(header)
  if (match === null) return undefined
  const [, version, traceId = '', callerId = '', extension] = match
  // Only a later version may have more fields.
  if (version === '00' && extension !== undefined) return undefined
  return ALL_ZEROS.test(traceId) || ALL_ZEROS.test(callerId) ? undefined : { traceId }
}
