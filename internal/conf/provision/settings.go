package provision

// The configuration's messages, as the protocol packages want them.

import (
	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/core/level2"
	"github.com/stpd/stpd/internal/core/variant"
	"github.com/stpd/stpd/linkset"
	"github.com/stpd/stpd/mtp2hw"
)

var sourceChecks = map[api.SourceCheck]linkset.SourceCheck{
	api.SourceCheck_SOURCE_CHECK_UNSPECIFIED: linkset.RefuseManagement, api.SourceCheck_SOURCE_CHECK_ENFORCE: linkset.RefuseManagement,
	api.SourceCheck_SOURCE_CHECK_STRICT: linkset.RefuseAll, api.SourceCheck_SOURCE_CHECK_LOG: linkset.ReportOnly,
	api.SourceCheck_SOURCE_CHECK_OFF: linkset.Unchecked,
}

func linksetOptions(set *api.Linkset, v *variant.Variant) linkset.Options {
	o := linkset.Options{
		MaxSIF: int(set.GetMaxSif()), SourceCheck: sourceChecks[set.GetSourceCheck()],
		Cross: set.GetType() == api.LinksetType_LINKSET_TYPE_C, Associated: set.GetType() == api.LinksetType_LINKSET_TYPE_F,
	}
	o.SpecialTest = v.SpecialTests && set.GetTestSi() != 1
	if v.RotatesSLS {
		o.Rotate = set.GetRotateSls() || set.RotateSls == nil && !o.Cross
		o.NarrowSLS, o.WidenSLS = set.GetSlsBits() == 5, set.GetConvertSls()
	}
	return o
}

var rates = map[api.Rate]mtp2hw.Rate{
	api.Rate_RATE_64: mtp2hw.Rate64k, api.Rate_RATE_56: mtp2hw.Rate56k, api.Rate_RATE_T1: mtp2hw.RateT1, api.Rate_RATE_E1: mtp2hw.RateE1,
}

// MTP2 returns an MTP2 link's settings.
func MTP2(link *api.Link, l2 level2.Config) mtp2hw.Config {
	if config.WholeSpan(link) {
		l2.Timers[variant.AlignedReady], l2.Timers[variant.NormalProving] = l2.Timers[variant.HighSpeedReady], l2.Timers[variant.HighSpeedProving]
	}
	return mtp2hw.Config{
		Config: l2, N2: int(link.GetN2()), T5: l2.Timers[variant.SendingBusy],
		Format: mtp2hw.Format{Rate: rates[link.GetRate()], Extended: config.Extended(link),
			PCR: link.GetErrorCorrection() == api.ErrorCorrection_ERROR_CORRECTION_PCR},
	}
}
