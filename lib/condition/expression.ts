// Compiles an Apache expression (`expr`) to closures, with a recursive descent parser.

import { toBytes, type Bytes } from '../text/bytes'
import { suggest, type Located } from '../errors/errors'
import type { Exchange } from '../exchange/exchange'
import type { Needs } from '../exchange/needs'
import { ExpressionScanner } from './expression-scanner'
import { compilePattern, type PatternMatcher } from './pcre'
import type { Groups } from './regex/types'
import type { CompileScope } from './scope'
import { parseAddress, type Address } from '../address/ip'
import { compileSubnet } from '../address/subnet'
import { COMPARISONS, FUNCTIONS, UNARY_OPERATORS } from './expression-functions'
import { CONDITION_VARIABLES } from '../exchange/request-variables'
import { compileVariable } from './variable-reader'
import { compilePathWildcard, compileWildcard } from '../text/wildcard'

/**
 * Returns null if the expression is false. Otherwise, returns the values of $0 to $9, which come
 * from the last regular expression that has groups. The list is empty if that one did not match.
 */
export type Expression = (exchange: Exchange) => Groups | null

type Predicate = (exchange: Exchange) => boolean
/** Apache's term for a string value. A word that is the same for every request is a constant. */
type Word = Bytes | ((exchange: Exchange) => Bytes)
type WildcardCompiler = (pattern: Bytes) => (subject: Bytes) => boolean

const MAX_DEPTH = 100
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', b: '\b', f: '\f' }
/** For suggestions in error messages. */
const BINARY_OPERATORS = [
  ...['==', '!=', '<', '<=', '>', '>=', '-eq', '-ne', '-lt', '-le', '-gt', '-ge'],
  ...['=~', '!~', 'in', '-ipmatch', '-strmatch', '-strcmatch', '-fnmatch'],
]
const WILDCARDS = new Map<string, WildcardCompiler>([
  ['-strmatch', compileWildcard],
  ['-strcmatch', (pattern) => compileWildcard(pattern, { ignoreCase: true })],
  ['-fnmatch', compilePathWildcard],
])
const BINARY_OPERATOR = /[=!]~|[=!<>]=|[=<>]|-?[a-z]\w*/iy
const REGEX_OPENER = /\/|m[/#$%^|?!'",;:._-]/y
const FUNCTION_NAME = /[a-z]\w*/iy
/** An octal escape, another escape, a run of ordinary characters, or any single character. */
const STRING_CHARACTERS = /\\[0-3]?[0-7]{1,2}|\\.|[^\\%$'"}]+|[^\\]/suy
/** An odd number of backslashes at the end. */
const ENDS_IN_ESCAPE = /(?<!\\)(\\\\)*\\$/
/** Not an empty list, so that a rule replaces `$1` with empty text. See `apply` in rules.ts. */
const NOTHING_MATCHED_YET = ['']

const valueOf = (word: Word, exchange: Exchange): Bytes =>
  typeof word === 'string' ? word : word(exchange)

function concatenate(words: Word[]): Word {
  if (words.every((word) => typeof word === 'string')) return words.join('')
  const [first] = words
  if (first !== undefined && words.length === 1) return first
  return (exchange) => words.map((word) => valueOf(word, exchange)).join('')
}

export function compileExpression(
  source: Located,
  needs: Needs,
  scope: CompileScope = {},
): Expression {
  return new ExpressionParser(source, needs, scope).parse()
}

class ExpressionParser {
  readonly #scanner: ExpressionScanner
  readonly #where: string
  readonly #needs: Needs
  readonly #scope: CompileScope
  readonly #usesGroups: boolean
  #depth = 0
  /** The values of $0 to $9. The compiled closures use this field while they run. */
  #groups: Groups = []

  constructor(source: Located, needs: Needs, scope: CompileScope) {
    this.#scanner = new ExpressionScanner(source)
    this.#where = source.where
    this.#needs = needs
    this.#scope = scope
    this.#usesGroups = scope.usesGroups === true || /\$\d/.test(source.value)
  }

  parse(): Expression {
    const test = this.#or()
    this.#scanner.expect(/$/y, '&&, || or the end')
    return (exchange) => {
      this.#groups = NOTHING_MATCHED_YET
      return test(exchange) ? this.#groups : null
    }
  }

  // The operands form a list instead of nested pairs, so that a long chain needs no deep stack.
  #or(): Predicate {
    const tests = this.#list(() => this.#and(), /\|\||or\b/y)
    return tests.length === 1 ? tests[0] : (exchange) => tests.some((test) => test(exchange))
  }

  #and(): Predicate {
    const tests = this.#list(() => this.#condition(), /&&|and\b/y)
    return tests.length === 1 ? tests[0] : (exchange) => tests.every((test) => test(exchange))
  }

  #condition(): Predicate {
    if (this.#scanner.take(/!|not\b/y)) {
      const test = this.#nested(() => this.#condition())
      return (exchange) => !test(exchange)
    }
    if (this.#scanner.take(/\(/y)) {
      const test = this.#nested(() => this.#or())
      this.#scanner.expect(/\)/y, '&&, || or )')
      return test
    }
    if (this.#scanner.take(/true\b/y)) return () => true
    if (this.#scanner.take(/false\b/y)) return () => false

    const operator = this.#scanner.take(/-[a-z]\w*/iy)
    return operator === undefined ? this.#binary(this.#word()) : this.#unary(operator)
  }

  #unary(operator: string): Predicate {
    if (operator === '-R') {
      this.#scope.reads?.add('client')
      return this.#inSubnet((exchange) => exchange.client)
    }
    const test = UNARY_OPERATORS.get(operator)
    if (test === undefined) this.#refuse('operator', operator, [...UNARY_OPERATORS.keys(), '-R'])
    const word = this.#word()
    return (exchange) => test(valueOf(word, exchange))
  }

  #binary(left: Word): Predicate {
    const operator = this.#scanner.expect(BINARY_OPERATOR, 'an operator, such as == or -eq')
    const name = operator.toLowerCase()
    if (name === '=~' || name === '!~') return this.#matchesRegex(left, name === '=~')
    if (name === 'in' || name === '-in') return this.#inList(left)
    if (name === '-ipmatch') {
      return this.#inSubnet((exchange) => parseAddress(valueOf(left, exchange)))
    }
    const compile = WILDCARDS.get(name)
    if (compile !== undefined) return this.#matchesWildcard(left, compile)

    const compare = COMPARISONS.get(operator.replace(/^-/, ''))
    if (compare === undefined) this.#refuse('operator', operator, BINARY_OPERATORS)
    const right = this.#word()
    return (exchange) => compare(valueOf(left, exchange), valueOf(right, exchange))
  }

  #matchesRegex(subject: Word, expected: boolean): Predicate {
    const match = this.#regex()
    return (exchange) => {
      const groups = match(valueOf(subject, exchange))
      // As in Apache, a pattern without groups keeps the groups of an earlier pattern.
      if (match.hasGroups) this.#groups = groups ?? []
      return (groups !== null) === expected
    }
  }

  #matchesWildcard(subject: Word, compile: WildcardCompiler): Predicate {
    const pattern = this.#word()
    if (typeof pattern !== 'string') {
      return (exchange) => compile(pattern(exchange))(valueOf(subject, exchange))
    }
    const matches = compile(pattern)
    return (exchange) => matches(valueOf(subject, exchange))
  }

  #inList(subject: Word): Predicate {
    this.#scanner.expect(/\{/y, "a list, such as {'a', 'b'}")
    const words = this.#list(() => this.#word(), /,/y)
    this.#scanner.expect(/\}/y, ', or }')
    return (exchange) => {
      const value = valueOf(subject, exchange)
      return words.some((word) => valueOf(word, exchange) === value)
    }
  }

  #inSubnet(addressOf: (exchange: Exchange) => Address | undefined): Predicate {
    const start = this.#scanner.index + 1
    const subnet = this.#word()
    const contains = typeof subnet === 'string' ? compileSubnet(subnet) : undefined
    if (contains === undefined) {
      const fix = "Write a constant in quotes, such as '10.0.0.0/8'."
      throw this.#scanner.error('this is no subnet', fix, start)
    }
    return (exchange) => {
      const address = addressOf(exchange)
      return address !== undefined && contains(address)
    }
  }

  #regex(): PatternMatcher {
    const opener = this.#scanner.expect(REGEX_OPENER, 'a regular expression, such as /a/i or m#a#')
    const delimiter = opener.slice(-1)
    const value = this.#scanner.takeThrough(delimiter)
    if (value === undefined) {
      const fix = `End it with ${delimiter}.`
      throw this.#scanner.error('this regular expression is never closed', fix)
    }
    if (ENDS_IN_ESCAPE.test(value)) {
      const problem = `a backslash cannot escape the closing ${delimiter}`
      const fix = 'Choose another delimiter, as in m#a/b#.'
      throw this.#scanner.error(problem, fix, this.#scanner.index - 1)
    }
    const ignoreCase = this.#scanner.takeAdjacent(/i/y) !== undefined
    const pattern = { value, where: this.#where }
    return compilePattern(pattern, ignoreCase, this.#scope.warn, { usesGroups: this.#usesGroups })
  }

  #word(): Word {
    return concatenate(this.#list(() => this.#term(), /\./y))
  }

  #term(): Word {
    const number = this.#scanner.take(/-?\d+/y)
    if (number !== undefined) return number
    const quote = this.#scanner.take(/['"]/y)
    if (quote !== undefined) return this.#string(quote)
    const substitution = this.#substitution()
    if (substitution !== undefined) return substitution

    const expected = 'a quoted string, a number, a %{VARIABLE} or a function'
    const name = this.#scanner.expect(FUNCTION_NAME, expected)
    return this.#call(name, () => {
      this.#scanner.expect(/\(/y, '(')
      const argument = this.#word()
      this.#scanner.expect(/\)/y, ')')
      return argument
    })
  }

  #call(name: string, parseArgument: () => Word): Word {
    const definition = FUNCTIONS.get(name.toLowerCase())
    if (definition === undefined) this.#refuse('function', name, FUNCTIONS.keys())
    const { call, reads = [], needsResponse } = definition
    if (needsResponse) this.#refuseIfImmediate(name)
    const argument = this.#nested(parseArgument)
    const readName = typeof argument === 'string' ? argument.toLowerCase() : '*'
    for (const kind of reads) this.#scope.reads?.add(`${kind}:${readName}`)
    return (exchange) => call(exchange, valueOf(argument, exchange)) ?? ''
  }

  /** Parses `$1`, `%{VARIABLE}` or `%{function:argument}`, if one of them comes next. */
  #substitution(): Word | undefined {
    const group = this.#scanner.takeAdjacent(/\$\d/y)
    if (group !== undefined) return () => this.#groups[Number(group[1])] ?? ''
    if (this.#scanner.takeAdjacent(/%\{/y) === undefined) return undefined

    const name = this.#scanner.expect(/\w+/y, 'the name of a variable')
    if (this.#scanner.peek() === ':') {
      return this.#call(name, () => {
        this.#scanner.skip()
        return this.#string('}')
      })
    }
    const variable = this.#variable(name)
    this.#scanner.expect(/\}/y, '}')
    return variable
  }

  #variable(name: string): Word {
    const variable = CONDITION_VARIABLES.get(name.toUpperCase())
    if (variable === undefined) this.#refuse('variable', name, CONDITION_VARIABLES.keys())
    if (variable.needsResponse) this.#refuseIfImmediate(name)
    return compileVariable(variable, this.#needs, this.#scope)
  }

  /** Call this for a variable or function that reads the response. */
  #refuseIfImmediate(name: string): void {
    if (this.#scope.stage !== 'immediate') return
    throw this.#scanner.error(
      `${name} needs the response, but an immediate log is written before the response exists`,
      'Test only the request, or remove immediate.',
      this.#scanner.index - name.length,
    )
  }

  #string(closer: string): Word {
    const start = this.#scanner.index - 1
    const parts: Word[] = []
    while (this.#scanner.peek() !== closer) {
      const part = this.#substitution() ?? this.#characters()
      if (part === undefined) {
        throw this.#scanner.error('this is never closed', `End it with ${closer}.`, start)
      }
      parts.push(part)
    }
    this.#scanner.skip()
    return concatenate(parts)
  }

  #characters(): Bytes | undefined {
    const text = this.#scanner.takeAdjacent(STRING_CHARACTERS)
    if (text === undefined) return undefined
    if (!text.startsWith('\\')) return toBytes(text)
    const escape = text.slice(1)
    if (/^[0-7]/.test(escape)) return String.fromCharCode(parseInt(escape, 8))
    return ESCAPES[escape] ?? toBytes(escape)
  }

  #list<T>(parse: () => T, separator: RegExp): [T, ...T[]] {
    const items: [T, ...T[]] = [parse()]
    while (this.#scanner.take(separator) !== undefined) items.push(parse())
    return items
  }

  #nested<T>(parse: () => T): T {
    if (this.#depth === MAX_DEPTH) {
      const problem = `the expression is nested past the limit of ${MAX_DEPTH}`
      throw this.#scanner.error(problem, 'Use fewer levels of nesting.')
    }
    this.#depth++
    const result = parse()
    this.#depth--
    return result
  }

  /** Throws the error for a name that is not supported, and suggests a supported name. */
  #refuse(kind: string, name: string, choices: Iterable<string>): never {
    const problem = `the ${kind} ${name.slice(0, 80)} is not supported`
    throw this.#scanner.error(problem, suggest(name, choices), this.#scanner.index - name.length)
  }
}
