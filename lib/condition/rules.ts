// SetEnvIf and related directives: rules that set variables when a request arrives.

import { ApacheLogError, type ErrorReporter, type Located } from '../errors/errors'
import { RequestDetails } from '../exchange/details'
import type { Exchange } from '../exchange/exchange'
import type { Dependency, Needs } from '../exchange/needs'
import { CONDITION_VARIABLES, type Stage } from '../exchange/request-variables'
import { toBytes, type Bytes } from '../text/bytes'
import { compileExpression, type Expression } from './expression'
import { compilePattern } from './pcre'
import { compileMatcher } from './regex/matcher'
import type { Groups, Matcher } from './regex/types'
import type { CompileScope } from './scope'
import { compileVariable, type ValueReader } from './variable-reader'

interface PatternTest {
  attribute: string
  pattern: string | RegExp
  ignoreCase?: boolean
}

export type RuleSpec = (PatternTest | { expr: string }) & {
  /** Returns the location of one of the rule's keys, for messages. */
  where: (key: string) => string
  set: readonly string[]
}

export interface Rule {
  apply: (exchange: Exchange) => void
  reads: ReadonlySet<Dependency>
  /** The variables that the rule sets or unsets. */
  sets: Dependency[]
}

interface Assignment {
  name: string
  /** Undefined unsets the variable. */
  value: Bytes | undefined
  /** The value, if it has a `$1` or a backslash to expand. */
  template: Bytes | undefined
}

type RuleScope = Required<CompileScope>

/** The attributes that are request variables, by their name in lower case. */
const ATTRIBUTES = new Map([
  ['remote_addr', 'REMOTE_ADDR'],
  ['remote_host', 'REMOTE_HOST'],
  ['server_addr', 'SERVER_ADDR'],
  ['request_method', 'REQUEST_METHOD'],
  ['request_protocol', 'SERVER_PROTOCOL'],
  ['request_uri', 'REQUEST_URI'],
])

export function compileRule(
  spec: RuleSpec,
  needs: Needs,
  warn: ErrorReporter,
  stage: Stage = 'rule',
): Rule {
  // Apache searches for plain text without a regular expression, and then does not expand $0.
  const expands = !('pattern' in spec && isPlainText(spec.pattern))
  const usesGroups = expands && spec.set.some((item) => /\$\d/.test(item))
  const reads = new Set<Dependency>()
  const test = compileTest(spec, needs, { stage, reads, warn, usesGroups })
  const assignments = spec.set.map((item) => parseAssignment(item, spec.where('set'), expands))

  function apply(exchange: Exchange): void {
    const groups = test(exchange)
    if (groups === null) return
    for (const { name, value, template } of assignments) {
      // The list is empty if an expression is true although its regular expression did not match.
      const canExpand = template !== undefined && groups.length > 0
      const result = canExpand ? expand(template, groups) : value
      RequestDetails.setVariable(exchange.ensureDetails(), name, result)
    }
  }
  return { apply, reads, sets: assignments.map(({ name }) => `env:${name.toLowerCase()}`) }
}

function isPlainText(pattern: string | RegExp): boolean {
  if (typeof pattern !== 'string') return false
  const withoutEscapes = pattern.replace(/\\[\\^.$|()[\]*+?{}]/g, '')
  return !/[\\^.$|()[\]*+?{}]/.test(withoutEscapes)
}

function expand(template: Bytes, groups: Groups): Bytes {
  return template.replace(
    /\\(.)|\$(\d)/gs,
    (_, escaped?: string, group?: string) => escaped ?? groups[Number(group)] ?? '',
  )
}

function parseAssignment(item: string, where: string, expands: boolean): Assignment {
  const [, negation, name = '', text = ''] = /^(!?)([^=]*)(?:=(.*))?$/s.exec(item) ?? []
  if (name === '') {
    const message = `"${item}" names no variable. Write name, name=value or !name.`
    throw new ApacheLogError('OPTION', where, message)
  }
  // As in Apache, a value that starts with `!` also unsets the variable.
  if (negation || text.startsWith('!')) return { name, value: undefined, template: undefined }
  const value = toBytes(text || '1')
  return { name, value, template: expands && /[\\$]/.test(value) ? value : undefined }
}

function compileTest(spec: RuleSpec, needs: Needs, scope: RuleScope): Expression {
  if ('expr' in spec) {
    // An expression can read values that change later, such as the time or the user.
    needs.hostOnArrival = true
    return compileExpression({ value: spec.expr, where: spec.where('expr') }, needs, scope)
  }
  const match = compileRulePattern(spec, spec.where('pattern'), scope)
  const attribute = { value: spec.attribute, where: spec.where('attribute') }
  const read = compileAttribute(attribute, needs, scope)
  return (exchange) => match(read(exchange))
}

function compileRulePattern(test: PatternTest, where: string, scope: RuleScope): Matcher {
  const { warn, usesGroups } = scope
  const pattern = { value: String(test.pattern), where }
  if (typeof test.pattern === 'string') {
    return compilePattern(pattern, test.ignoreCase, warn, { usesGroups })
  }
  // A copy, because matching changes `lastIndex`.
  return compileMatcher(new RegExp(test.pattern), { alphabet: 'text', usesGroups, pattern, warn })
}

/**
 * An attribute is one of `ATTRIBUTES`, the name of a header or of a variable that was set earlier,
 * or a pattern for header names.
 */
function compileAttribute(attribute: Located, needs: Needs, scope: RuleScope): ValueReader {
  const name = attribute.value.toLowerCase()
  const variable = CONDITION_VARIABLES.get(ATTRIBUTES.get(name) ?? '')
  if (variable !== undefined) return compileVariable(variable, needs, scope)

  if (/^[\w-]+$/.test(name)) {
    scope.reads.add(`in:${name}`).add(`env:${name}`)
    return (exchange) =>
      exchange.requestHeader(name) ?? exchange.lookUp('env', attribute.value) ?? ''
  }

  scope.reads.add('in:*')
  const match = compilePattern(attribute, true, scope.warn, { usesGroups: false })
  // `rawHeaders` has the names at its even indexes.
  const isMatchingName = (text: string, index: number): boolean =>
    index % 2 === 0 && match(text) !== null
  return (exchange) => {
    const header = exchange.rawRequest.rawHeaders?.findLast(isMatchingName)
    return header === undefined ? '' : (exchange.requestHeader(header.toLowerCase()) ?? '')
  }
}
