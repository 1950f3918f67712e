// The directives %a and %h, which log the address of the client or of the peer.

import { isIp, withoutZone, type Address } from '../../address/ip'
import type { Exchange } from '../../exchange/exchange'
import type { Dependency } from '../../exchange/needs'
import { byArgument } from './arguments'
import type { DirectiveFactory } from './types'

function variant(
  reads: Dependency[],
  find: (exchange: Exchange) => Address | undefined,
): DirectiveFactory {
  return (_argument, redaction) => ({
    reads,
    redact: redaction?.mask?.inText,
    redactsItself: true,
    read(exchange) {
      const address = find(exchange)
      return address && (redaction?.mask?.address(address) ?? address.text)
    },
  })
}

export function addressDirective(reads: Dependency[]): DirectiveFactory {
  return byArgument({
    '': variant(['client', ...reads], (exchange) => exchange.client),
    c: variant(reads, (exchange) => exchange.connection.peer),
    ip: variant(['client', ...reads], ({ client }) =>
      client && isIp(client) ? withoutZone(client) : undefined,
    ),
  })
}
