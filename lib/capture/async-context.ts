// Saves a request's async context, so that the user's functions see its AsyncLocalStorage stores.
// The context is saved after each hook on the way to the handler. When the response finishes, the
// current context may belong to another request, such as the previous one on the connection.

import type { FastifyInstance } from 'fastify'
import { activeRequestSpan } from '../exchange/trace'
import { currentAsyncContext } from '../runtime/async-context'
import { addAfterEachHook, type FastifyRoute, type Hook } from './lower/internals'
import { trackerOf } from './request-tracker'

export const saveAsyncContext: Hook = (request, _reply, done) => {
  const tracker = trackerOf(request.raw)
  if (tracker?.exchange.routed === undefined) return done()
  const { routed } = tracker.exchange
  const { needs } = tracker
  if (needs.trace) routed.span ??= activeRequestSpan()
  if (!needs.asyncContext) return done()
  const saved = currentAsyncContext()
  routed.asyncContext = saved
  done()
  // `done()` ran the next hook or the handler. If nothing saved a newer context, save it again,
  // because that code may have called `enterWith`.
  if (routed.asyncContext === saved) routed.asyncContext = currentAsyncContext()
}

const preparedRoutes = new WeakSet<FastifyRoute>()

export function saveAsyncContextAfterEachHook(route: FastifyRoute): void {
  if (preparedRoutes.has(route)) return
  preparedRoutes.add(route)
  addAfterEachHook(route, saveAsyncContext)
}

/**
 * The fallback that uses only documented API. The hook runs last only in the routes that are
 * declared after this call.
 */
export function saveAsyncContextBeforeHandlers(context: FastifyInstance): void {
  context.addHook('preHandler', saveAsyncContext)
  context.addHook('onRoute', (route) => {
    route.preHandler = [route.preHandler ?? [], saveAsyncContext].flat()
  })
}
