// The directives of mod_remoteip.

import { compileSubnets, isSubnet } from '../../address/subnet'
import type { Dependency } from '../../exchange/needs'
import { splitWords } from '../../text/words'
import { quote } from '../../errors/errors'
import type { ConfigDirective, ConfigDirectives, LineContext } from '../directive'
import { ignoreLine, type Scope } from '../scope'

export const REMOTE_IP_DIRECTIVES: ConfigDirectives = {
  remoteipheader: {
    usage: 'header',
    affects: clientAddress,
    apply([name], { scope }) {
      scope.declaration.remoteIpDirectives.header = name.toLowerCase()
    },
  },
  remoteipproxiesheader: {
    usage: 'header',
    affects: clientAddress,
    apply([name], { scope }) {
      scope.declaration.remoteIpDirectives.proxiesHeader = name.toLowerCase()
    },
  },
  remoteipinternalproxy: proxiesFromArguments({ internal: true }),
  remoteiptrustedproxy: proxiesFromArguments({ internal: false }),
}

export const PROXY_LIST_DIRECTIVES: ConfigDirectives = {
  remoteipinternalproxylist: proxiesFromFile({ internal: true }),
  remoteiptrustedproxylist: proxiesFromFile({ internal: false }),
}

function clientAddress(): Dependency[] {
  return ['client']
}

function proxiesFromArguments({ internal }: { internal: boolean }): ConfigDirective {
  return {
    usage: 'address ...',
    affects: clientAddress,
    prepare: addEmptyProxyList,
    apply(addresses, { scope, where }) {
      addProxies(addresses, internal, scope, where)
    },
  }
}

function proxiesFromFile({ internal }: { internal: boolean }): ConfigDirective {
  return {
    usage: 'file',
    affects: clientAddress,
    prepare: addEmptyProxyList,
    apply([fileName], { scope, where, reader: { files } }) {
      // If the file is not found, reading it from the server root reports the cause.
      const path = files.find(fileName, where)[0] ?? files.resolve(fileName)
      for (const line of files.read(path, where)) {
        const withoutComment = line.value.replace(/#.*/s, '')
        addProxies(splitWords(withoutComment), internal, scope, line.where)
      }
    },
  }
}

/**
 * A server without any list of proxies trusts every peer. So a line that has a mistake, or that has
 * no usable address, must still add a list.
 */
function addEmptyProxyList({ scope, where }: LineContext): void {
  addProxies([], false, scope, where)
}

function addProxies(addresses: string[], internal: boolean, scope: Scope, where: string): void {
  const subnets = addresses.flatMap((text) => (text === 'localhost' ? ['127.0.0.1', '::1'] : text))
  scope.declaration.remoteIpDirectives.proxies.push({ contains: compileSubnets(subnets), internal })
  for (const hostName of subnets.filter((text) => !isSubnet(text))) {
    const problem =
      `the proxy ${quote(hostName)} is ignored, because host names are not looked up. ` +
      'Write its IP address or subnet.'
    ignoreLine(scope, where, problem, clientAddress())
  }
}
