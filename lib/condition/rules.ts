// SetEnvIf and its kin: rules that set variables when a request arrives.

import { toBytes, toText, type Bytes } from '../bytes'
import { ApacheLogError } from '../errors'
import { Details } from '../record/details'
import type { Exchange } from '../record/exchange'
import type { Needs } from '../record/needs'
import { compileExpression, type Expression } from './expression'
import { compilePattern, type Matcher } from './pcre'
import { VARIABLES } from './vocabulary'

/** `where` names the place of one of its keys. */
export type RuleSpec = { where: (key: string) => string, set: string[] } &
  ({ attribute: string, pattern: string | RegExp, ignoreCase?: boolean } | { expr: string })

export type Rule = (exchange: Exchange) => void

const ATTRIBUTES = new Map(Object.entries({
  remote_addr: 'REMOTE_ADDR',
  remote_host: 'REMOTE_HOST',
  server_addr: 'SERVER_ADDR',
  request_method: 'REQUEST_METHOD',
  request_protocol: 'SERVER_PROTOCOL',
  request_uri: 'REQUEST_URI'
}))

export function compileRule (spec: RuleSpec, needs: Needs): Rule {
  const test = compileTest(spec, needs)
  // Apache finds plain text without a regular expression, and then fills in no $0.
  const plain = 'pattern' in spec && typeof spec.pattern === 'string' &&
    !/[\\^.$|()[\]*+?{}]/.test(spec.pattern.replace(/\\[\\^.$|()[\]*+?{}]/g, ''))
  const assignments = spec.set.map((item) => parseAssignment(item, spec.where('set')))

  return (exchange) => {
    const groups = test(exchange)
    if (groups === null) return
    for (const { name, value } of assignments) {
      const filled = plain ? value : value?.replace(/\\(.)|\$(\d)/gs, (_, escaped?: string, group?: string) => escaped ?? groups[Number(group)] ?? '')
      Details.setVariable(exchange.ensureDetails(), name, filled)
    }
  }
}

/** SetEnv: in Apache it comes after every SetEnvIf, and yields to them. */
export function defaultVariable (name: string, value: string): Rule {
  const bytes = toBytes(value)
  return (exchange) => {
    if (exchange.served !== undefined && exchange.lookUp('env', name) === undefined) Details.setVariable(exchange.ensureDetails(), name, bytes)
  }
}

function parseAssignment (item: string, where: string): { name: string, value: Bytes | undefined } {
  const [, unset, name = '', value] = /^(!?)([^=]*)(?:=(.*))?$/s.exec(item)!
  if (name === '') throw new ApacheLogError('OPTION', where, `"${item}" names no variable. Write name, name=value or !name.`)
  return { name, value: unset || value?.[0] === '!' ? undefined : toBytes(value || '1') }
}

function compileTest (spec: RuleSpec, needs: Needs): Expression {
  const { where } = spec
  if ('expr' in spec) return compileExpression({ value: spec.expr, where: where('expr') }, needs)
  const matches = typeof spec.pattern === 'string' ? compilePattern({ value: spec.pattern, where: where('pattern') }, spec.ignoreCase) : textMatcher(spec.pattern)
  const read = attributeReader(spec.attribute, where('attribute'), needs)
  return (exchange) => matches(`${read(exchange) ?? ''}`)
}

/** A RegExp is JavaScript's own, and sees text. */
function textMatcher (pattern: RegExp): Matcher {
  const regex = new RegExp(pattern)
  return (subject) => {
    regex.lastIndex = 0
    const text = toText(subject)
    const match = regex.exec(text ?? subject)
    return text === undefined ? match : match && match.map((group) => group && toBytes(group))
  }
}

function attributeReader (attribute: string, where: string, needs: Needs): (exchange: Exchange) => Bytes | number | undefined {
  const name = attribute.toLowerCase()
  const variable = VARIABLES.get(ATTRIBUTES.get(name) ?? '')
  if (variable?.needs !== undefined) needs[variable.needs] = true
  if (variable !== undefined) return variable.read
  if (/^[\w-]+$/.test(name)) return (exchange) => exchange.requestHeader(name) ?? exchange.lookUp('env', attribute)

  const matches = compilePattern({ value: attribute, where }, true)
  return (exchange) => {
    const last = exchange.message.rawHeaders?.findLast((text, index) => index % 2 === 0 && matches(text) !== null)
    return last && exchange.requestHeader(last.toLowerCase())
  }
}
