// The directives that log a named variable: %e, %n, %u, and mod_ssl's %c and %x.

import type { Exchange } from '../../exchange/exchange'
import { FORMAT_VARIABLES, type RequestVariable } from '../../exchange/request-variables'
import { TLS_VARIABLES } from '../../exchange/types'
import { valueToBytes } from '../../text/bytes'
import type { Directive } from './types'
import type { Value } from '../values/escape'
import { requestHeaderDirective } from './headers'
import type { Redaction } from '../../redact/index'
import { perSecond } from '../strftime/strftime'
import { requestLineDirective, urlPartDirective } from './url'

/** `HTTP:name` or `ENV:name`, in any letter case. */
const PREFIXED_NAME = /^(?<prefix>HTTP|ENV):(?<name>.+)$/is

/** The arguments of `%c` that have a value here. */
const TLS_ALIASES = new Map([
  ['version', 'SSL_PROTOCOL'],
  ['cipher', 'SSL_CIPHER'],
])

function variableReader(
  table: 'env' | 'notes',
  name: string,
  redaction: Redaction | undefined,
): Directive['read'] {
  return (exchange, original) => {
    const value = exchange.lookUp(table, name, original)
    return value && (redaction?.variable(value, exchange) ?? value)
  }
}

/** `%{name}e`. If the variable `UNIQUE_ID` is not set, Fastify's request ID is logged for it. */
export function envDirective(name: string, redaction: Redaction | undefined): Directive {
  const readVariable = variableReader('env', name, redaction)
  const readUniqueId: Directive['read'] = (exchange, original) =>
    readVariable(exchange, original) ?? valueToBytes(exchange.routed?.request.id)
  return {
    reads: [`env:${name.toLowerCase()}`],
    read: name.toUpperCase() === 'UNIQUE_ID' ? readUniqueId : readVariable,
  }
}

/** `%{name}n` */
export function noteDirective(name: string, redaction: Redaction | undefined): Directive {
  return {
    reads: [`note:${name.toLowerCase()}`],
    read: variableReader('notes', name, redaction),
  }
}

/** `%u` */
export function userDirective(redaction: Redaction | undefined): Directive {
  function read(exchange: Exchange, original: boolean): Value {
    const user = exchange.user(original)
    return user && (redaction?.user(user, exchange) ?? user)
  }
  return { read }
}

/** `%{version}c` and `%{cipher}c` */
export function tlsAliasDirective(alias: string): Directive {
  return tlsDirective(TLS_ALIASES.get(alias) ?? '')
}

/** `%{name}x`: a request variable, a header, an environment variable or a TLS variable. */
export function serverVariableDirective(
  argument: string,
  redaction: Redaction | undefined,
): Directive {
  const directive = findRequestVariable(argument, redaction)
  if (directive === undefined) return tlsDirective(argument.toUpperCase())

  // As in mod_ssl, `<` has no effect, and an empty value is logged as a missing value.
  const { read } = directive
  return {
    ...directive,
    read(exchange) {
      const value = read(exchange, false)
      return value === '' ? undefined : value
    },
  }
}

function findRequestVariable(
  argument: string,
  redaction: Redaction | undefined,
): Directive | undefined {
  const { prefix, name = '' } = PREFIXED_NAME.exec(argument)?.groups ?? {}
  if (prefix?.toUpperCase() === 'HTTP') return requestHeaderDirective(name, redaction)
  if (prefix?.toUpperCase() === 'ENV') return envDirective(name, redaction)
  const variable = FORMAT_VARIABLES.get(argument.toUpperCase())
  return variable && requestVariableDirective(variable, redaction)
}

/** A log must redact what the variable is made from. A condition sees the real value. */
function requestVariableDirective(
  variable: RequestVariable,
  redaction: Redaction | undefined,
): Directive {
  const { read, needs, source } = variable
  const unredacted: Directive = {
    needs: needs === undefined ? [] : [needs],
    reads: variable.readsInFormat ?? variable.reads ?? [],
    read: (exchange) => read(exchange, 'end'),
  }
  switch (source?.kind) {
    case undefined:
      return unredacted
    case 'clientAddress':
      return { ...unredacted, redact: redaction?.mask?.inText }
    case 'user':
      return { ...unredacted, ...userDirective(redaction) }
    case 'requestLine':
      return { ...unredacted, ...requestLineDirective(redaction) }
    case 'header':
      return requestHeaderDirective(source.name, redaction)
    case 'url':
      return urlPartDirective(source.extract, redaction)
    case 'time':
      return endTimeDirective(source.format)
  }
}

/** A condition reads the current time, but a line shows the time at which the request ended. */
function endTimeDirective(format: (date: Date) => string): Directive {
  const formatTime = perSecond(format)
  return { needs: ['endTime'], read: ({ outcome }) => outcome && formatTime(outcome.endTime) }
}

function tlsDirective(name: string): Directive {
  return {
    needs: ['tls'],
    // An unsupported name is listed as a dependency, so that config text gets a warning about it.
    reads: TLS_VARIABLES.includes(name) ? [] : [`ssl:${name.toLowerCase()}`],
    read: (exchange) => valueToBytes(exchange.connection.tls?.get(name)),
  }
}
