# The outside peers of host_tests/address.

.PHONY: address-peers

test-needs: address-peers
address-peers:
	@mk/install-packages dnsmasq-base lldpd
