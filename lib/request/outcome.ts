// What the client was sent, read from whichever way the answer took.

import type { OutgoingHttpHeaders, ServerResponse } from 'node:http'
import { sentHead, sentStatus, sentTrailers, staysOpen } from '../internals'
import type { Bytes } from '../bytes'
import type { RawResponse } from './raw-response'

export interface Outcome {
  status: number
  /** As %X shows it. */
  connection: 'X' | '+' | '-'
  bodyBytes: number
  head: string | OutgoingHttpHeaders | undefined
  trailers: string | OutgoingHttpHeaders | undefined
}

/** 499 is nginx's status for a request that ended before any was sent. */
export const UNANSWERED: Outcome = { status: 499, connection: 'X', bodyBytes: 0, head: undefined, trailers: undefined }

export function hasBody (method: Bytes | undefined, status: number): boolean {
  return method !== 'HEAD' && status >= 200 && status !== 204 && status !== 304
}

export function responseOutcome (response: ServerResponse, complete: boolean, bodyBytes: number): Outcome {
  return {
    status: sentStatus(response),
    connection: complete ? (staysOpen(response) ? '+' : '-') : 'X',
    bodyBytes,
    head: sentHead(response),
    trailers: complete ? sentTrailers(response) : undefined
  }
}

export function rawOutcome (raw: RawResponse | undefined): Outcome {
  if (raw?.status === undefined) return UNANSWERED
  const { status, head, headComplete, bodyBytes } = raw
  return { status, connection: headComplete ? '-' : 'X', bodyBytes: headComplete ? bodyBytes : 0, head, trailers: undefined }
}
