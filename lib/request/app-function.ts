// Calls a function from the options, so that nothing it does can cost the line.

import { AsyncResource } from 'node:async_hooks'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { ApacheLogError, reasonOf } from '../errors'
import type { Exchange } from './exchange'
import type { Need } from './recorder'

export type AppFunction = (request: FastifyRequest, reply: FastifyReply, argument: string) => unknown

/** What such a function can observe: its async context, and `reply.elapsedTime`. */
export const APP_FUNCTION_NEEDS: Need[] = ['asyncContext', 'clock']

/** Gives `fallback` where there is no Fastify request, or the function fails. */
export function callApp (exchange: Exchange, call: AppFunction, where: string, fallback: unknown, argument = ''): unknown {
  if (exchange.request === undefined) return fallback
  try {
    // In the request's own context, so that an AsyncLocalStorage does not give another request's values.
    const result = (exchange.asyncContext ?? new AsyncResource('APACHE_LOG')).runInAsyncScope(call, undefined, exchange.request, exchange.reply!, argument)
    if (!(result instanceof Promise)) return result
    result.catch(() => {})
    throw new Error('it gave a promise, for which a line cannot wait. Work the value out in a hook.')
  } catch (error) {
    exchange.host.report(new ApacheLogError('CALLBACK', where, `failed: ${reasonOf(error)}`, error))
    return fallback
  }
}
