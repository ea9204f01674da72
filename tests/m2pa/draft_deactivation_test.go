package m2pa_test

// Cases 3.1.25 to 3.1.34 and 3.3: leaving service.

import "github.com/stpd/stpd/internal/core/event"

// 3.1.25.
func stopWhenNotAligned(pt *tester) {
	pt.reachNotAligned()
	pt.wait(t2.set / 2)
	pt.stopAndStayOut()
}

// 3.1.26.
func stopWhenAligned(pt *tester) {
	pt.reachAligned()
	pt.stopAndStayOut()
}

// 3.1.27.
func stopWhenNotReady(pt *tester) {
	pt.reachAlignedNotReady()
	pt.stopAndStayOut()
}

// 3.1.28.
func alignmentInService(pt *tester) {
	pt.reachInService()
	pt.send(alignment)
	pt.expectFailure(event.PeerRealigning)
}

// 3.1.29.1.
func peerStopsInService(pt *tester) {
	pt.reachInService()
	pt.send(outOfService)
	pt.expectFailure(event.PeerOutOfService)
}

// 3.1.29.2 and 3.8.13.
func stopInService(pt *tester) {
	pt.reachInService()
	pt.stop()
	pt.expect(outOfService)
	pt.send(outOfService, outOfService)
	pt.staysOutOfService()
}

// 3.1.30.1.
func stopInLPO(pt *tester) {
	pt.reachLocalOutage()
	pt.stopAndStayOut()
}

// 3.1.30.2.
func peerStopsInRPO(pt *tester) {
	pt.reachRemoteOutage()
	pt.send(outOfService)
	pt.expectFailure(event.PeerOutOfService)
}

// 3.1.31.1.
func stopInRPO(pt *tester) {
	pt.reachRemoteOutage()
	pt.stopAndStayOut()
}

// 3.1.31.2. The draft has the IUT keep quiet until its outage ends. RFC 4165
// §4.1.6 wants Out of Service sent as the condition begins, and 3.1.12.1 and
// 3.3.7 have level 3 told at once in spite of an outage.
func peerStopsInLPO(pt *tester) {
	pt.reachLocalOutage()
	pt.send(outOfService)
	pt.expectFailure(event.PeerOutOfService)
	pt.clearLPO()
	pt.staysOutOfService()
}

// 3.1.32.1.
func peerStopsInProving(pt *tester) {
	pt.reachProving()
	pt.wait(t4n.set / 2)
	pt.send(outOfService)
	pt.expectFailure(event.PeerOutOfService)
}

// 3.1.32.2.
func stopInProving(pt *tester) {
	pt.reachOutOfService()
	pt.send(alignment)
	pt.start()
	pt.expect(alignment, provingNormal)
	pt.send(provingNormal)
	pt.wait(t4n.set / 2)
	pt.stop()
	pt.expect(outOfService)
	pt.send(outOfService)
	pt.staysOutOfService()
}

// 3.1.33.
func alignmentInsteadOfReady(pt *tester) {
	pt.reachAlignedReady()
	pt.send(alignment)
	pt.expectFailure(event.PeerRealigning)
}

// 3.1.34.
func outOfServiceInsteadOfReady(pt *tester) {
	pt.reachAlignedReady()
	pt.send(outOfService)
	pt.expectFailure(event.PeerOutOfService)
}

// 3.3.1, 3.3.3, 3.3.5 and 3.3.7. A new association does not restart the link.
func abortAfter(opening script) script {
	return func(pt *tester) {
		opening(pt)
		pt.abort()
		pt.expectIndication(failed(event.ConnectionLost))
		pt.wait(longWhile)
		pt.reachOutOfService()
		pt.staysOutOfService()
	}
}
