// The directive %L: the ids under which other systems record the request.

import { traceOf } from '../../exchange/trace'
import type { TraceIds } from '../../exchange/types'
import { byArgument } from './arguments'
import type { Directive } from './types'
import type { Value } from '../values/escape'

const SAMPLED = 1

function tracePart(read: (trace: TraceIds) => Value): Directive {
  return { needs: ['trace'], read: (exchange) => read(traceOf(exchange)) }
}

export const idDirective = byArgument({
  '': { read: (exchange) => exchange.errorLogId },
  // Apache's id of the connection has no equivalent here.
  c: { read: () => undefined },
  trace_id: tracePart(({ traceId }) => traceId),
  span_id: tracePart(({ spanId }) => spanId),
  trace_flags: tracePart(({ traceFlags }) => traceFlags?.toString(16).padStart(2, '0')),
  trace_sampled: tracePart(({ traceFlags }) => {
    return traceFlags === undefined ? undefined : (traceFlags & SAMPLED) !== 0
  }),
})
