/*
 * A telephone exchange on libss7, with one link on a sequenced-packet socket.
 *
 * usage: exchange SOCKET OWN_PC STP_PC PEER_PC
 *
 * It answers calls, places one on circuit N for each line N of its input, and
 * prints each event. It ends with its input.
 */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <unistd.h>

#include <libss7.h>

enum { normal_clearing = 16, pace_us = 1000 };

static void say(struct ss7 *stack, char *text) { fputs(text, stderr); }
static void not_in_service(struct ss7 *stack, int cic, unsigned int dpc) {}
static void forget_call(struct ss7 *stack, struct isup_call *call, int lock) {}
static int hang_up(struct ss7 *stack, int cic, unsigned int dpc, int cause, int now) { return SS7_CIC_IDLE; }

static void react(struct ss7 *stack, ss7_event *event)
{
	switch (event->e) {
	case SS7_EVENT_UP:
		puts("up");
		break;
	case SS7_EVENT_DOWN:
		puts("down");
		break;
	case ISUP_EVENT_IAM:
		printf("IAM %d %s\n", event->iam.cic, event->iam.called_party_num);
		isup_acm(stack, event->iam.call);
		isup_anm(stack, event->iam.call);
		break;
	case ISUP_EVENT_ACM:
		printf("ACM %d\n", event->acm.cic);
		break;
	case ISUP_EVENT_ANM:
		printf("ANM %d\n", event->anm.cic);
		isup_rel(stack, event->anm.call, normal_clearing);
		break;
	case ISUP_EVENT_REL:
		printf("REL %d %d\n", event->rel.cic, event->rel.cause);
		isup_rlc(stack, event->rel.call);
		isup_free_call_if_clear(stack, event->rel.call);
		break;
	case ISUP_EVENT_RLC:
		printf("RLC %d\n", event->rlc.cic);
		isup_free_call_if_clear(stack, event->rlc.call);
		break;
	}
}

static void place_call(struct ss7 *stack, int cic, unsigned int peer)
{
	struct isup_call *call = isup_new_call(stack, cic, peer, 1);
	isup_set_called(call, "5550100", SS7_NAI_NATIONAL, stack);
	isup_set_calling(call, "5550199", SS7_NAI_NATIONAL, SS7_PRESENTATION_ALLOWED, SS7_SCREENING_USER_PROVIDED);
	isup_iam(stack, call);
}

int main(int argc, char **argv)
{
	if (argc != 5)
		return 2;
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	strncpy(address.sun_path, argv[1], sizeof address.sun_path - 1);
	int line = socket(AF_UNIX, SOCK_SEQPACKET, 0);
	if (connect(line, (struct sockaddr *)&address, sizeof address) != 0) {
		perror(argv[1]);
		return 1;
	}
	setvbuf(stdout, NULL, _IOLBF, 0);
	setvbuf(stdin, NULL, _IONBF, 0);

	ss7_set_message(say);
	ss7_set_error(say);
	ss7_set_hangup(hang_up);
	ss7_set_notinservice(not_in_service);
	ss7_set_call_null(forget_call);
	struct ss7 *stack = ss7_new(SS7_ITU);
	ss7_set_pc(stack, atoi(argv[2]));
	ss7_set_network_ind(stack, SS7_NI_NAT);
	ss7_add_link(stack, SS7_TRANSPORT_DAHDIDCHAN, line, 0, atoi(argv[3]));
	ss7_start(stack);

	/* A socket has no line rate, so the loop sets one. */
	for (;; usleep(pace_us)) {
		struct pollfd watched[] = {{line, POLLIN}, {STDIN_FILENO, POLLIN}};
		while (poll(watched, 2, 0) > 0) {
			char order[16];
			if (watched[0].revents & POLLHUP)
				return 1;
			if (watched[0].revents)
				ss7_read(stack, line);
			if (watched[1].revents && !fgets(order, sizeof order, stdin))
				return 0;
			if (watched[1].revents)
				place_call(stack, atoi(order), atoi(argv[4]));
			for (ss7_event *event; (event = ss7_check_event(stack));)
				react(stack, event);
		}
		ss7_schedule_run(stack);
		ss7_write(stack, line);
	}
}
