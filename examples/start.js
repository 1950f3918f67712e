'use strict'

// What `npm start` runs: both examples, one after the other.

const { showRequestLog } = require('./request-log')
const { invite, showVirtualHosts } = require('./virtual-hosts')

async function main() {
  const origin = await showVirtualHosts()
  await showRequestLog()
  invite(origin)
}

main()
