// Reads a request variable, such as REQUEST_URI, for a rule or an expression.

import type { Exchange } from '../exchange/exchange'
import type { Needs } from '../exchange/needs'
import { CONDITION_VARIABLES, type Stage, type Variable } from '../exchange/request-variables'
import type { Bytes } from '../text/bytes'
import type { CompileScope } from './scope'

export type ValueReader = (exchange: Exchange) => Bytes

/** Also records what the variable depends on. A variable that is not set reads as empty. */
export function compileVariable(
  variable: Variable,
  needs: Needs,
  { stage = 'end', reads }: CompileScope,
): ValueReader {
  if (variable.needs !== undefined) needs[variable.needs] = true
  for (const dependency of variable.reads ?? []) reads?.add(dependency)
  const read: ValueReader = (exchange) => `${variable.read(exchange, stage) ?? ''}`
  // Comparing the functions also recognizes DOCUMENT_URI, which is another name for the path.
  const isPath = variable.read === CONDITION_VARIABLES.get('REQUEST_URI')?.read
  return isPath ? (exchange) => readPath(exchange, stage, read) : read
}

let lastPath: { stage: Stage; received?: Bytes; final?: Bytes; path: Bytes } | undefined

/** Decoding a long path is slow, so consecutive rules share the result. */
function readPath(exchange: Exchange, stage: Stage, read: ValueReader): Bytes {
  const received = exchange.url(true)
  const final = exchange.url(false)
  if (lastPath?.stage !== stage || lastPath.received !== received || lastPath.final !== final) {
    lastPath = { stage, received, final, path: read(exchange) }
  }
  return lastPath.path
}
