'use strict'

// Two virtual hosts on loopback, each with its own format. PORT chooses the port.

const Fastify = require('fastify')
const apacheLog = require('fastify-apache-log')

/** Returns the origin of the server, which keeps running. */
async function showVirtualHosts() {
  const app = Fastify()
  await app.register(apacheLog, {
    serverName: 'www.example.com',
    logFormats: { timed: '%v %h %t "%r" %>s %b %R %Dus' },
    customLog: { target: '/dev/stdout', format: 'vhost_combined' },
  })
  app.get('/', async () => 'Hello\n')

  await app.register(
    async (api) => {
      await api.register(apacheLog, {
        serverName: 'api.example.com',
        customLog: { target: '/dev/stdout', format: 'timed' },
      })
      api.get('/users/:id', async (request) => ({ id: request.params.id }))
    },
    { prefix: '/api' },
  )

  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => app.close())
  const listen = (port) => app.listen({ host: '127.0.0.1', port })
  const origin = await (process.env.PORT
    ? listen(Number(process.env.PORT))
    : listen(3000).catch(() => listen(0)))
  for (const path of ['/', '/api/users/7', '/missing']) await (await fetch(origin + path)).text()
  await app.apacheLog.flush()
  return origin
}

function invite(origin) {
  console.error(`Serving until Ctrl-C. Try: curl ${origin}/api/users/42`)
}

if (require.main === module) showVirtualHosts().then(invite)

module.exports = { invite, showVirtualHosts }
