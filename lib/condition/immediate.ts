// The `when` and `filter` of an immediate log. They are called before there is a response, so they
// get views of the reply and the entry that notice when the function reads the response.

import { ApacheLogError } from '../errors/errors'
import type { Exchange } from '../exchange/exchange'
import { callWithEntry, callWithRequest } from '../exchange/user-function'
import type { EntryFunction, RequestFunction, UserFunction } from '../exchange/user-function'

/** These have false values. For example, `reply.statusCode` is always 200. */
const REPLY_MEMBERS = ['statusCode', 'elapsedTime', 'sent', 'getHeader', 'getHeaders', 'hasHeader']
/** These are undefined, which is true, and a function may test for that. */
const ENTRY_MEMBERS = ['status', 'durationMs', 'bodyBytes']

type Condition = (exchange: Exchange) => boolean

/** If the function reads the reply's response, its result means nothing, so the request is logged. */
export function compileImmediateWhen(code: UserFunction<RequestFunction>): Condition {
  const { value: when, where } = code
  const warnOnce = warningFor(where)
  return (exchange) => {
    const read: string[] = []
    const watched: RequestFunction = (request, reply, entry) =>
      when(request, watch(reply, REPLY_MEMBERS, read), watch({ ...entry }, ENTRY_MEMBERS, read))
    const result = Boolean(callWithRequest(exchange, { ...code, value: watched }, true))
    const ofReply = read.find((member) => REPLY_MEMBERS.includes(member))
    if (ofReply !== undefined) warnOnce(exchange, ofReply, 'logged whatever the function returns')
    else if (!result && read[0] !== undefined) warnOnce(exchange, read[0], 'left out')
    return result || ofReply !== undefined
  }
}

export function compileImmediateFilter(code: UserFunction<EntryFunction>): Condition {
  const { value: filter, where } = code
  const warnOnce = warningFor(where)
  return (exchange) => {
    const read: string[] = []
    const watched: EntryFunction = (entry) => filter(watch({ ...entry }, ENTRY_MEMBERS, read))
    const result = Boolean(callWithEntry(exchange, { ...code, value: watched }, true))
    if (!result && read[0] !== undefined) warnOnce(exchange, read[0], 'left out')
    return result
  }
}

/** Adds each of the members that is read to `read`. The object must not be frozen. */
function watch<T extends object>(object: T, members: string[], read: string[]): T {
  return new Proxy(object, {
    get(target, key) {
      if (typeof key === 'string' && members.includes(key)) read.push(key)
      const value: unknown = Reflect.get(target, key)
      const isResponse = value !== undefined && (key === 'reply' || key === 'raw')
      return isResponse ? watch(value as object, REPLY_MEMBERS, read) : value
    },
  })
}

function warningFor(where: string): (exchange: Exchange, member: string, effect: string) => void {
  let isReported = false
  return (exchange, member, effect) => {
    if (isReported) return
    isReported = true
    const problem =
      `${member} needs the response, but an immediate log is written before the response ` +
      `exists. Such requests are ${effect}. Test only the request, or remove immediate.`
    exchange.virtualHost.report(new ApacheLogError('OPTION', where, problem))
  }
}
