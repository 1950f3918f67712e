'use strict'

// One record in Fastify's own logger, in place of the two or three that Fastify writes for a request.

const Fastify = require('fastify')
const apacheLog = require('fastify-apache-log')

async function showRequestLog() {
  const app = Fastify({ logger: true, logController: apacheLog.createLogController() })
  await app.register(apacheLog, { customLog: { target: apacheLog.requestLog, redact: true } })
  app.get('/report', async () => 'Hello\n')

  const origin = await app.listen({ host: '127.0.0.1', port: 0 })
  await (await fetch(`${origin}/report?token=s3cret`)).text()
  await app.close()
}

if (require.main === module) showRequestLog()

module.exports = { showRequestLog }
