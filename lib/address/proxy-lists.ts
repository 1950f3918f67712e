// Finds the client in the list of addresses that proxies write into a header.

import { trimBlanks, type Bytes } from '../text/bytes'
import { parseCanonicalAddress, type Address } from './ip'

const COMMA = 0x2c
/** A port number, or an obfuscated port, which in RFC 7239 starts with `_`. */
const TRAILING_PORT = /:(?:\d{1,5}|_[\w.-]+)$/
const IN_BRACKETS = /^\[(.*)\]$/

/** Returns the address in one item of a proxy's header. The item may have brackets and a port. */
export function hopAddress(hop: Bytes): Address | undefined {
  const address = parseCanonicalAddress(hop)
  if (address !== undefined) return address
  const withoutPort = hop.replace(TRAILING_PORT, '')
  return parseCanonicalAddress(withoutPort.replace(IN_BRACKETS, '$1'))
}

/**
 * Reads a list such as X-Forwarded-For from right to left, for as long as the current address is a
 * trusted proxy. Returns the last valid address that was reached. Text that is not an address is
 * never returned, because it could pose as further fields of the log line.
 */
export function findClientInList(
  peer: Address,
  list: Bytes,
  isTrusted: (address: Address) => boolean,
): Address {
  let address = peer
  let end = list.length
  while (end > 0 && isTrusted(address)) {
    let comma = end - 1
    while (comma >= 0 && list.charCodeAt(comma) !== COMMA) comma--
    const hop = trimBlanks(list, comma + 1, end)
    end = comma
    if (hop === '') continue
    const previousAddress = hopAddress(hop)
    if (previousAddress === undefined) break
    address = previousAddress
  }
  return address
}

/**
 * `hops` is a list like Fastify's `request.ips`, which starts with the peer. Returns the last hop
 * after the peer that is reached before any text that is not an address.
 */
export function lastValidHop(hops: Array<string | undefined>): Address | undefined {
  let address: Address | undefined
  for (const hop of hops.slice(1)) {
    const next = hopAddress(hop ?? '')
    if (next === undefined) break
    address = next
  }
  return address
}

/** Removes the brackets and ports from the addresses in a list. */
export function withoutPorts(list: Bytes): Bytes {
  const hops = list.split(',')
  return hops.map((hop) => hopAddress(trimBlanks(hop))?.text ?? hop).join()
}

const FOR_PARAMETER = /^\s*for=("?)([^\s",]+)\1\s*$/i

/**
 * Converts a Forwarded header (RFC 7239) to a list like X-Forwarded-For. It is parsed from the
 * right, because a client can leave a quote open on the left.
 */
export function forwardedToList(header: Bytes): Bytes {
  const hops: Bytes[] = []
  let hop = 'unknown'
  let quoted = false
  let end = header.length
  // Index -1 is read as a comma, which completes the leftmost hop.
  for (let index = header.length - 1; index >= -1; index--) {
    const character = header[index] ?? ','
    // An opening quote follows `=`. Any other quote inside a string is an escaped quote.
    if (character === '"') quoted = !quoted || header[index - 1] !== '='
    if (quoted || (character !== ',' && character !== ';')) continue
    const parameter = header.slice(index + 1, end)
    hop = FOR_PARAMETER.exec(parameter)?.[2] ?? hop
    end = index
    if (character === ';') continue
    hops.push(hop)
    hop = 'unknown'
  }
  return hops.reverse().join()
}
