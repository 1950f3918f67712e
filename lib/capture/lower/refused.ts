// Recovers as much as possible of a request that Node's HTTP parser refused.

import { METHODS } from 'node:http'
import { parseHeaders } from '../../exchange/headers'
import type { RawRequest } from '../../exchange/types'

export interface ClientError extends Error {
  code?: string
  /** The last packet read from the socket. The request may have begun in an earlier packet. */
  rawPacket?: Buffer
  bytesParsed?: number
}

/** Apache's LimitRequestLine. */
const MAX_LINE_LENGTH = 8190
const END_OF_HEAD = '\r\n\r\n'

/** Whether the error is about a request, and not about the socket. */
export function isParserError({ code = '' }: ClientError): boolean {
  return code.startsWith('HPE_') || code === 'ERR_HTTP_REQUEST_TIMEOUT'
}

/** `isFirstPacket` means that the packet starts its connection and contains no earlier request. */
export function readRefusedRequest(error: ClientError, isFirstPacket: boolean): RawRequest {
  const packet = error.rawPacket?.toString('latin1') ?? ''
  const start = isFirstPacket ? 0 : startOfRequest(packet, error)
  const [firstLine = ''] = /[^\r\n]+/.exec(packet.slice(start)) ?? []
  const line = firstLine.slice(0, MAX_LINE_LENGTH)
  const [, method = '', url, httpVersion] = /^(\S+) (\S+) HTTP\/(\d\.\d)$/.exec(line) ?? []

  // In a later packet, text that is not a request line may be part of a header with a secret.
  const isSafeToLog = isFirstPacket || METHODS.includes(method)
  if (line === '' || !isSafeToLog) return {}
  return {
    refusedLine: line,
    method: method || undefined,
    url,
    httpVersion,
    rawHeaders: parseHeaders(packet.slice(start, error.bytesParsed ?? 0)),
  }
}

/** Returns the offset after the head of the previous request in the packet, or 0. */
function startOfRequest(packet: string, { code = '', bytesParsed = 0 }: ClientError): number {
  // The parser notices a bad body length only after the refused request's own blank line.
  const isAfterOwnHead = /LENGTH|ENCODING/.test(code)
  const parsed = packet.slice(0, isAfterOwnHead ? bytesParsed - 1 : bytesParsed)
  const previousEnd = parsed.lastIndexOf(END_OF_HEAD)
  return previousEnd === -1 ? 0 : previousEnd + END_OF_HEAD.length
}
