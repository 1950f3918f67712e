// Decides whether a log takes a request.

import { callApp, type AppFunction } from '../record/app-function'
import type { Exchange } from '../record/exchange'
import type { Needs } from '../record/needs'
import type { Located } from '../errors'
import { compileExpression } from './expression'
import type { Scope } from './scope'

export interface Conditions {
  env?: string | undefined
  expr?: Located | undefined
  when?: Located<AppFunction> | undefined
}

export type Condition = (exchange: Exchange) => boolean

/** Nothing where the log takes every request. */
export function compileConditions ({ env, expr, when }: Conditions, needs: Needs, scope: Scope): Condition | undefined {
  const tests: Condition[] = []
  if (env !== undefined) {
    const negated = env.startsWith('!')
    const name = env.slice(Number(negated))
    scope.reads?.add(`env:${name.toLowerCase()}`)
    tests.push((exchange) => (exchange.lookUp('env', name) === undefined) === negated)
  }
  if (expr !== undefined) {
    const expression = compileExpression(expr, needs, scope)
    tests.push((exchange) => expression(exchange) !== null)
  }
  if (when !== undefined) {
    needs.asyncContext = true
    tests.push((exchange) => Boolean(callApp(exchange, when.value, when.where, true)))
  }
  return tests.length > 1 ? (exchange) => tests.every((test) => test(exchange)) : tests[0]
}
