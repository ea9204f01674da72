package variant

import (
	"slices"
	"time"
)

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
	HighSpeedReady
	HighSpeedProving
	SendingBusy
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
	T11
	T12
	T13
	T14
	T15
	T16
	T17
	RestartGather
	UnexpectedTRA
	OwnRestart
	AdjacentRestart
	LocalInhibitTest
	RemoteInhibitTest
	LinkTestAnswer
	LinkTestPeriod

	// Only ANSI has these (T1.111.4 §16.7).
	ResponseTFR
	LongFailure
	AwaitTRAs
	AfterTRW
	RepeatTRW
	LeastIsolation
	FalseCongestion
	Holdoff
	Probation
	Suspension

	timerCount
)

// Timers holds a duration for each Timer, or zero where the variant lacks it.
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

var mtp2Timers = []TimerSpec{
	{SendingBusy, "t5", "MTP2: interval between SIBs", 80 * ms, 120 * ms, 100 * ms},
	{HighSpeedReady, "t1h", "MTP2 on a whole span: in place of t1", 25 * sec, 350 * sec, 300 * sec},
	{HighSpeedProving, "t4nh", "MTP2 on a whole span: in place of t4n", 3 * sec, 70 * sec, 30 * sec},
}

var ituLevel2Timers = slices.Concat([]TimerSpec{
	{AlignedReady, "t1", "await the peer's Ready after proving", 40 * sec, 50 * sec, 45 * sec},
	{NotAligned, "t2", "await the peer's Alignment", 5 * sec, 150 * sec, 30 * sec},
	{Aligned, "t3", "await the peer's Proving", 1 * sec, 2 * sec, 1500 * ms},
	{NormalProving, "t4n", "normal proving period", 7500 * ms, 9500 * ms, 8200 * ms},
	{EmergencyProving, "t4e", "emergency proving period", 400 * ms, 600 * ms, 500 * ms},
	{RemoteBusy, "t6", "longest time that the peer may stay busy", 3 * sec, 6 * sec, 5 * sec},
	{Acknowledgement, "t7", "await the acknowledgement of a message", 500 * ms, 2 * sec, 1500 * ms},
}, mtp2Timers)

var commonLevel3Timers = []TimerSpec{
	{T1, "t1", "hold traffic in a time-controlled changeover", 500 * ms, 1200 * ms, 800 * ms},
	{T2, "t2", "await the changeover acknowledgement", 700 * ms, 2 * sec, 1800 * ms},
	{T3, "t3", "hold traffic in a time-controlled changeback", 500 * ms, 1200 * ms, 800 * ms},
	{T4, "t4", "await the changeback acknowledgement", 500 * ms, 1200 * ms, 800 * ms},
	{T5, "t5", "await the changeback acknowledgement, second try", 500 * ms, 1200 * ms, 800 * ms},
	{T6, "t6", "hold traffic in controlled rerouting", 500 * ms, 1200 * ms, 800 * ms},
	{T8, "t8", "suppress further response TFPs for a destination", 800 * ms, 1200 * ms, 1 * sec},
	{T10, "t10", "period of the route set test", 30 * sec, 60 * sec, 30 * sec},
	{T11, "t11", "delay before declaring a destination restricted", 30 * sec, 90 * sec, 30 * sec},
	{T12, "t12", "await the uninhibit acknowledgement", 800 * ms, 1500 * ms, 1200 * ms},
	{T13, "t13", "await the uninhibit after forcing it", 800 * ms, 1500 * ms, 1200 * ms},
	{T14, "t14", "await the inhibit acknowledgement", 2 * sec, 3 * sec, 2500 * ms},
	{T15, "t15", "wait before the first route set congestion test", 2 * sec, 3 * sec, 2500 * ms},
	{T16, "t16", "await a TFC after a route set congestion test", 1400 * ms, 2 * sec, 1700 * ms},
	{T17, "t17", "pause after a failed alignment", 800 * ms, 1500 * ms, 1 * sec},
}

var ituLevel3Timers = slices.Concat(commonLevel3Timers, []TimerSpec{
	{RestartGather, "t18", "own restart: gather links and routing data", 1 * sec, 58 * sec, 3 * sec},
	{UnexpectedTRA, "t19", "ignore further unexpected TRAs", 67 * sec, 69 * sec, 68 * sec},
	{OwnRestart, "t20", "own restart: overall limit", 59 * sec, 61 * sec, 60 * sec},
	{AdjacentRestart, "t21", "await a restarting neighbour's TRA", 63 * sec, 65 * sec, 64 * sec},
	{LocalInhibitTest, "t22", "period of the local inhibit test", 180 * sec, 360 * sec, 300 * sec},
	{RemoteInhibitTest, "t23", "period of the remote inhibit test", 180 * sec, 360 * sec, 300 * sec},
}, linkTestTimers)

var ansiLevel2Timers = slices.Concat([]TimerSpec{
	{AlignedReady, "t1", "await the peer's Ready after proving", 12500 * ms, 16 * sec, 13 * sec},
	{NotAligned, "t2", "await the peer's Alignment", 5 * sec, 23 * sec, 11500 * ms},
	{Aligned, "t3", "await the peer's Proving", 5 * sec, 14 * sec, 11500 * ms},
	{NormalProving, "t4n", "normal proving period", 2070 * ms, 2530 * ms, 2300 * ms},
	{EmergencyProving, "t4e", "emergency proving period", 540 * ms, 660 * ms, 600 * ms},
	{RemoteBusy, "t6", "longest time that the peer may stay busy", 1 * sec, 6 * sec, 3 * sec},
	{Acknowledgement, "t7", "await the acknowledgement of a message", 500 * ms, 2 * sec, 1500 * ms},
}, mtp2Timers)

var ansiLevel3Timers = slices.Concat(commonLevel3Timers, []TimerSpec{
	{ResponseTFR, "t18", "wait before repeating a TFR once, in response to traffic", 2 * sec, 20 * sec, 10 * sec},
	{LongFailure, "t19", "report a link that stays failed", 480 * sec, 600 * sec, 480 * sec},
	{LocalInhibitTest, "t20", "period of the local inhibit test", 90 * sec, 120 * sec, 90 * sec},
	{RemoteInhibitTest, "t21", "period of the remote inhibit test", 90 * sec, 120 * sec, 90 * sec},
	{RestartGather, "t22", "own restart: await links", 1 * sec, 60 * sec, 2 * sec},
	{AwaitTRAs, "t23", "own restart: then await TRAs", 1 * sec, 60 * sec, 2 * sec},
	{AfterTRW, "t25", "await a neighbour's TRA after its TRW", 30 * sec, 35 * sec, 32 * sec},
	{RepeatTRW, "t26", "own restart: repeat TRW", 12 * sec, 15 * sec, 13 * sec},
	{LeastIsolation, "t27", "least time to stay down once isolated", 2 * sec, 5 * sec, 2 * sec},
	{AdjacentRestart, "t28", "await a neighbour's TRW or TRA", 3 * sec, 35 * sec, 10 * sec},
	{UnexpectedTRA, "t29", "ignore further unexpected TRAs and TRWs", 60 * sec, 65 * sec, 62 * sec},
	{FalseCongestion, "t31", "restart a link that stays at one congestion level", 10 * sec, 120 * sec, 90 * sec},
	{Holdoff, "t32", "damping=holdoff: least time from one alignment to the next", 5 * sec, 120 * sec, 5 * sec},
	{Probation, "t33", "damping=probation: time that a restored link is on probation", 60 * sec, 600 * sec, 60 * sec},
	{Suspension, "t34", "damping=probation: rest after a failure on probation", 5 * sec, 120 * sec, 10 * sec},
}, linkTestTimers)

var linkTestTimers = []TimerSpec{
	{LinkTestAnswer, "slt1", "await the link test acknowledgement (Q.707 T1)", 4 * sec, 12 * sec, 8 * sec},
	{LinkTestPeriod, "slt2", "period of the link test (Q.707 T2)", 30 * sec, 90 * sec, 60 * sec},
}
