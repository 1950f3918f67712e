// The `when` of an immediate log. It is called before there is a response, so `reply.statusCode`
// would always be 200. The function gets a view of the reply that notices such a read.

import { ApacheLogError, type Located } from '../errors/errors'
import type { Exchange } from '../record/exchange'
import { callWithRequest, type RequestFunction } from '../record/user-function'

const RESPONSE_MEMBERS = new Set<PropertyKey>([
  'statusCode',
  'elapsedTime',
  'getHeader',
  'getHeaders',
  'hasHeader',
])

/** If the function reads the response, its result means nothing, so the request is logged. */
export function compileImmediateWhen({
  value: when,
  where,
}: Located<RequestFunction>): (exchange: Exchange) => boolean {
  let isReported = false
  return (exchange) => {
    let member: string | undefined
    const watched: RequestFunction = (request, reply, entry) =>
      when(
        request,
        watchResponse(reply, (name) => (member ??= name)),
        entry,
      )
    const result = callWithRequest(exchange, { value: watched, where }, true)
    if (member === undefined) return Boolean(result)

    if (!isReported) {
      isReported = true
      const problem =
        `${member} needs the response, but an immediate log is written before the response ` +
        'exists. Such requests are logged whatever the function returns. Test only the request, ' +
        'or remove immediate.'
      exchange.virtualHost.report(new ApacheLogError('OPTION', where, problem))
    }
    return true
  }
}

function watchResponse<T extends object>(reply: T, onRead: (member: string) => void): T {
  return new Proxy(reply, {
    get(target, key) {
      if (RESPONSE_MEMBERS.has(key)) onRead(String(key))
      const value: unknown = Reflect.get(target, key)
      return key === 'raw' ? watchResponse(value as object, onRead) : value
    },
  })
}
