package event

// Cause says why a link is not carrying traffic, or why it last failed.
type Cause uint8

// The causes, from level 2 upward.
const (
	NoCause Cause = iota
	NoSCTP
	CannotListen
	NoConnection
	ConnectionLost
	NoLocalAddress
	StrangerCalling
	WrongProtocol
	WrongPPID
	TooFewStreams
	PeerNotAligning
	PeerNotProving
	PeerNotReady
	PeerOutOfService
	PeerRealigning
	PeerVersion
	PeerBusy
	NoAcknowledgement
	BadAcknowledgement
	Stalled
	NoChannel
	ChannelBusy
	WrongSignalling
	LineAlarm
	NoSignal
	ProvingFailed
	ErrorRate
	BadRetransmission
	Reconfigured
	OtherErrorCorrection
	WrongRate
	HostLate
	NoASPUp
	NoActiveASP
	ASPNotUp
	ASPNotActive
	Withheld
	Resting
	Deactivated
	Aligning
	Testing
	TestFailed
	OtherVariant
	LineLooped
	ChangeoverOrdered
	FalseCongestion
	LocalOutage
	RemoteOutage
	LocalInhibit
	RemoteInhibit
)

var causes = [...]struct{ code, text string }{
	NoCause:              {"", ""},
	NoSCTP:               {"no_sctp", "this kernel has no SCTP"},
	CannotListen:         {"cannot_listen", "cannot listen"},
	NoConnection:         {"no_connection", "no connection to the peer"},
	ConnectionLost:       {"connection_lost", "connection lost"},
	NoLocalAddress:       {"no_local_address", "this host has no address of lhost"},
	StrangerCalling:      {"stranger_calling", "calls come from an address or port that nothing names"},
	WrongProtocol:        {"wrong_protocol", "the peer speaks another protocol"},
	WrongPPID:            {"wrong_ppid", "the peer uses another payload protocol identifier"},
	TooFewStreams:        {"too_few_streams", "the peer does not offer the two streams that are needed"},
	PeerNotAligning:      {"peer_not_aligning", "the peer did not start aligning within level 2 T2"},
	PeerNotProving:       {"peer_not_proving", "the peer did not start proving within level 2 T3"},
	PeerNotReady:         {"peer_not_ready", "the peer did not become ready within level 2 T1"},
	PeerOutOfService:     {"peer_out_of_service", "the peer took the link out of service"},
	PeerRealigning:       {"peer_realigning", "the peer began to realign"},
	PeerVersion:          {"peer_version", "the peer uses another M2PA version"},
	PeerBusy:             {"peer_busy", "the peer stayed busy for level 2 T6"},
	NoAcknowledgement:    {"no_acknowledgement", "no acknowledgement within level 2 T7"},
	BadAcknowledgement:   {"bad_acknowledgement", "the peer acknowledged messages that were not outstanding"},
	Stalled:              {"stalled", "nothing could be sent for level 2 T6"},
	NoChannel:            {"no_channel", "cannot use the DAHDI channel"},
	ChannelBusy:          {"channel_busy", "the DAHDI channel is already in use"},
	WrongSignalling:      {"wrong_signalling", "the DAHDI channel has the wrong signalling type"},
	LineAlarm:            {"line_alarm", "the span is in alarm"},
	NoSignal:             {"no_signal", "nothing is arriving on the timeslot"},
	ProvingFailed:        {"proving_failed", "errors on the line aborted five proving periods"},
	ErrorRate:            {"error_rate", "too many errors on the line"},
	BadRetransmission:    {"bad_retransmission", "the peer began retransmissions that were not asked for"},
	Reconfigured:         {"reconfigured", "the link's rate, numbering or error correction was changed"},
	OtherErrorCorrection: {"other_error_correction", "the peer uses the other method of error correction"},
	WrongRate:            {"wrong_rate", "the DAHDI channel cannot run at this rate"},
	HostLate:             {"host_late", "this host did not keep up with the line"},
	Resting:              {"resting", "held down here, because it has been flapping"},
	OtherVariant:         {"other_variant", "the peer uses another variant of MTP3"},
	LineLooped:           {"line_looped", "the line is looped: our own link test came back"},
	NoASPUp:              {"no_asp_up", "no ASP is up"},
	NoActiveASP:          {"no_active_asp", "no ASP is active"},
	ASPNotUp:             {"asp_not_up", "connected, but the ASP is not up"},
	ASPNotActive:         {"asp_not_active", "up, but not active"},
	Withheld:             {"withheld", "kept out of service"},
	Deactivated:          {"deactivated", "deactivated"},
	Aligning:             {"aligning", "aligning"},
	Testing:              {"testing", "awaiting the link test's answer"},
	TestFailed:           {"test_failed", "link test failed"},
	ChangeoverOrdered:    {"changeover_ordered", "the peer ordered a changeover"},
	FalseCongestion:      {"false_congestion", "the link stayed at one congestion level for T31"},
	LocalOutage:          {"local_outage", "blocked here (local processor outage)"},
	RemoteOutage:         {"remote_outage", "blocked by the peer (remote processor outage)"},
	LocalInhibit:         {"local_inhibit", "inhibited here"},
	RemoteInhibit:        {"remote_inhibit", "inhibited by the peer"},
}

// Code returns the cause's stable name, for programs.
func (c Cause) Code() string { return causes[c].code }

func (c Cause) String() string { return causes[c].text }

// Reason is a cause with the particulars of one occurrence.
type Reason struct {
	Cause  Cause
	Detail string
}

func (r Reason) String() string {
	if r.Detail == "" || r.Cause == NoCause {
		return r.Cause.String() + r.Detail
	}
	return r.Cause.String() + ": " + r.Detail
}
