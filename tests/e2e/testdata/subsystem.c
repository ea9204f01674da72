/* An SCCP user on Osmocom's stack: point 20, SSN 6, an ASP of 127.0.0.1:2905.
 * It sends back what it is sent, with 1 added to each octet. As that stack
 * translates no title, it sends what is routed on one to the STP, point 10. */
#include <osmocom/core/application.h>
#include <osmocom/core/select.h>
#include <osmocom/sigtran/osmo_ss7.h>
#include <osmocom/sigtran/sccp_helpers.h>

enum { OWN_CODE = 20, STP_CODE = 10, SSN = 6 };

static int indicate(struct osmo_prim_hdr *header, void *user)
{
	struct osmo_scu_prim *p = (struct osmo_scu_prim *)header;
	uint8_t *data = msgb_l2(header->msg);
	unsigned length = data ? msgb_l2len(header->msg) : 0;

	for (unsigned i = 0; i < length; i++)
		data[i]++;
	if (header->primitive == OSMO_SCU_PRIM_N_UNITDATA) {
		struct osmo_sccp_addr *caller = &p->u.unitdata.calling_addr;

		if (caller->ri == OSMO_SCCP_RI_GT) {
			caller->presence |= OSMO_SCCP_ADDR_T_PC;
			caller->pc = STP_CODE;
		}
		osmo_sccp_tx_unitdata(user, &p->u.unitdata.called_addr, caller, data, length);
	} else if (header->primitive == OSMO_SCU_PRIM_N_CONNECT) {
		osmo_sccp_tx_conn_resp(user, p->u.connect.conn_id, &p->u.connect.called_addr, NULL, 0);
	} else if (header->primitive == OSMO_SCU_PRIM_N_DATA) {
		osmo_sccp_tx_data(user, p->u.data.conn_id, data, length);
	}
	msgb_free(header->msg);
	return 0;
}

int main(void)
{
	static const struct log_info no_categories;
	struct osmo_sccp_instance *sccp;

	osmo_init_logging2(NULL, &no_categories);
	osmo_ss7_init();
	sccp = osmo_sccp_simple_client(NULL, "hlr", OWN_CODE, OSMO_SS7_ASP_PROT_M3UA, 0, "127.0.0.1", 2905, "127.0.0.1");
	if (!sccp || !osmo_sccp_user_bind(sccp, "hlr", indicate, SSN))
		return 1;
	osmo_sccp_get_ss7(sccp)->cfg.network_indicator = 2;
	for (;;)
		osmo_select_main(0);
}
