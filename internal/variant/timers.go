package variant

import "time"

// Timer identifies a timer by its purpose. Level 3 timers up to T17 have the
// same number in every variant; the later ones do not, so they go by name.
type Timer uint8

// Level 2 timers (Q.703 §12.3, RFC 4165 §4).
const (
	AlignedReady Timer = iota
	NotAligned
	Aligned
	NormalProving
	EmergencyProving
	RemoteBusy
	Acknowledgement
)

// Level 3 timers (Q.704 §16.8, Q.707 §5.5).
const (
	T1 Timer = iota + Acknowledgement + 1
	T2
	T3
	T4
	T5
	T6
	T8
	T10
	T12
	T13
	T14
	T17
	RestartGather
	UnexpectedTRA
	OwnRestart
	AdjacentRestart
	LocalInhibitTest
	RemoteInhibitTest
	LinkTestAnswer
	LinkTestPeriod
	timerCount
)

// Timers holds a duration for each Timer.
type Timers [timerCount]time.Duration

// TimerSpec is a timer's standard name, meaning, range and default.
type TimerSpec struct {
	Timer             Timer
	Name, Meaning     string
	Min, Max, Default time.Duration
}

// Defaults returns the default value of every timer.
func (v *Variant) Defaults() Timers {
	var timers Timers
	for _, table := range [][]TimerSpec{v.Level2Timers, v.Level3Timers} {
		for _, spec := range table {
			timers[spec.Timer] = spec.Default
		}
	}
	return timers
}

const (
	ms  = time.Millisecond
	sec = time.Second
)

var ituLevel2Timers = []TimerSpec{
	{AlignedReady, "t1", "await the peer's Ready after proving", 40 * sec, 50 * sec, 45 * sec},
	{NotAligned, "t2", "await the peer's Alignment", 5 * sec, 150 * sec, 30 * sec},
	{Aligned, "t3", "await the peer's Proving", 1 * sec, 2 * sec, 1500 * ms},
	{NormalProving, "t4n", "normal proving period", 7500 * ms, 9500 * ms, 8200 * ms},
	{EmergencyProving, "t4e", "emergency proving period", 400 * ms, 600 * ms, 500 * ms},
	{RemoteBusy, "t6", "longest time that the peer may stay busy", 3 * sec, 6 * sec, 5 * sec},
	{Acknowledgement, "t7", "await the acknowledgement of a message", 500 * ms, 2 * sec, 1500 * ms},
}

var ituLevel3Timers = []TimerSpec{
	{T1, "t1", "hold traffic in a time-controlled changeover", 500 * ms, 1200 * ms, 800 * ms},
	{T2, "t2", "await the changeover acknowledgement", 700 * ms, 2 * sec, 1800 * ms},
	{T3, "t3", "hold traffic in a time-controlled changeback", 500 * ms, 1200 * ms, 800 * ms},
	{T4, "t4", "await the changeback acknowledgement", 500 * ms, 1200 * ms, 800 * ms},
	{T5, "t5", "await the changeback acknowledgement, second try", 500 * ms, 1200 * ms, 800 * ms},
	{T6, "t6", "hold traffic in controlled rerouting", 500 * ms, 1200 * ms, 800 * ms},
	{T8, "t8", "suppress further response TFPs for a destination", 800 * ms, 1200 * ms, 1 * sec},
	{T10, "t10", "period of the route set test", 30 * sec, 60 * sec, 30 * sec},
	{T12, "t12", "await the uninhibit acknowledgement", 800 * ms, 1500 * ms, 1200 * ms},
	{T13, "t13", "await the uninhibit after forcing it", 800 * ms, 1500 * ms, 1200 * ms},
	{T14, "t14", "await the inhibit acknowledgement", 2 * sec, 3 * sec, 2500 * ms},
	{T17, "t17", "pause after a failed alignment", 800 * ms, 1500 * ms, 1 * sec},
	{RestartGather, "t18", "own restart: gather links and routing data", 1 * sec, 58 * sec, 3 * sec},
	{UnexpectedTRA, "t19", "ignore further unexpected TRAs", 67 * sec, 69 * sec, 68 * sec},
	{OwnRestart, "t20", "own restart: overall limit", 59 * sec, 61 * sec, 60 * sec},
	{AdjacentRestart, "t21", "await a restarting neighbour's TRA", 63 * sec, 65 * sec, 64 * sec},
	{LocalInhibitTest, "t22", "period of the local inhibit test", 180 * sec, 360 * sec, 300 * sec},
	{RemoteInhibitTest, "t23", "period of the remote inhibit test", 180 * sec, 360 * sec, 300 * sec},
	{LinkTestAnswer, "slt1", "await the link test acknowledgement (Q.707 T1)", 4 * sec, 12 * sec, 8 * sec},
	{LinkTestPeriod, "slt2", "period of the link test (Q.707 T2)", 30 * sec, 90 * sec, 60 * sec},
}
