//! Reassembly, with Modbus as its load.

use proptest::prelude::*;

use crate::modbus::{scan, scan_adus};
use crate::packets::{CARD, Connection, DATA, End, FIN, PLC, RESET, SYN, pcap, tcp};
use crate::read;

fn events(words: impl IntoIterator<Item = u16>) -> Vec<String> {
    let pair = |word| [format!("PO@0 [{word:04X}]"), format!("PI@0 [{:04X}]", 0x400 + word)];
    words.into_iter().flat_map(pair).collect()
}

fn scans(connection: &mut Connection, words: impl IntoIterator<Item = u16>) -> Vec<Vec<u8>> {
    words.into_iter().flat_map(|word| scan(connection, word)).collect()
}

#[test]
fn doubled_packets_and_keep_alives_count_once() {
    let connection = &mut Connection::new(PLC, CARD);
    let mut packets = vec![connection.send(SYN, &[]), connection.send_back(SYN | 0x10, &[])];
    packets.extend(scans(connection, 1..3));
    let [client, server] = connection.next;
    packets.push(tcp(PLC, CARD, [client.wrapping_sub(1), server], DATA, &[0]));
    packets.push(tcp(CARD, PLC, [server - 1, client], DATA, &[]));
    packets.extend(scans(connection, 3..4));
    packets.extend([connection.send(FIN, &[]), connection.send_back(FIN, &[])]);
    packets.push(connection.send(DATA, &[]));
    let doubled: Vec<_> = packets.iter().flat_map(|it| [it.clone(), it.clone()]).collect();
    for packets in [packets, doubled] {
        let reading = read(pcap(&packets));
        assert_eq!(reading.bodies(), [events(1..4), vec!["closed".into()]].concat());
        assert_eq!(reading.notes.len(), 1, "{:?}", reading.notes);
    }
}

#[test]
fn a_lost_request_is_told_and_a_lost_answer_costs_only_its_inputs() {
    let packets = scans(&mut Connection::new(PLC, CARD), 1..4);
    let without =
        |number: usize| read(pcap(&[&packets[..number], &packets[number + 1..]].concat()));
    let all = events(1..4);
    assert_eq!(without(2).bodies(), [&all[..2], &["lost".into()], &all[4..]].concat());
    assert_eq!(without(3).bodies(), [&all[..3], &all[4..]].concat());
    without(3).has_note("the capture lacks bytes (packet 4)");
}

#[test]
fn a_stream_may_start_within_a_message() {
    let ([first, _], [second, answer]) = (scan_adus(1), scan_adus(2));
    for cut in 1..first.len() {
        let connection = &mut Connection::new(PLC, CARD);
        let start = connection.send(DATA, &[&first[cut..], &second[..9]].concat());
        let packets =
            [start, connection.send(DATA, &second[9..]), connection.send_back(DATA, &answer)];
        assert_eq!(read(pcap(&packets)).bodies(), events([2]), "{cut}");
    }
}

#[test]
fn ports_may_be_used_again() {
    let connection = &mut Connection::new(PLC, CARD);
    let mut packets = scans(connection, [1]);
    packets.push(connection.send(RESET, &[]));
    // With the same numbers again, then with others and no end before, then without its SYN.
    *connection = Connection::new(PLC, CARD);
    packets.push(connection.send(SYN, &[]));
    packets.extend(scans(connection, [2]));
    connection.next = [100, 200];
    packets.push(connection.send(SYN, &[]));
    packets.extend(scans(connection, [3]));
    connection.next = [1 << 30, 1 << 31];
    packets.extend(scans(connection, [4]));
    let closed = ["closed".to_owned()];
    assert_eq!(
        read(pcap(&packets)).bodies(),
        [1, 2, 3, 4].map(|it| events([it])).join(&closed[..])
    );
}

#[test]
fn a_drives_connection_outlasts_thousands_of_foreign_ones() {
    let connection = &mut Connection::new(PLC, CARD);
    let mut packets = scans(connection, [1]);
    let [request, answer] = scan(connection, 2);
    packets.push(request);
    packets.extend((1..6000).map(|port| tcp(End { port, ..PLC }, CARD, [0, 0], SYN, &[])));
    packets.push(answer);
    assert_eq!(read(pcap(&packets)).bodies(), events(1..3));
}

proptest! {
    #[test]
    fn segments_may_be_cut_shuffled_and_overlapping(
        lengths in prop::collection::vec(3..40_usize, 30),
        order in Just(Vec::from_iter(0..30_usize)).prop_shuffle(),
        overlap in 0..5_usize,
    ) {
        let [requests, answers] = [0, 1].map(|side| {
            (1..5).flat_map(|word| scan_adus(word)[side].clone()).collect::<Vec<_>>()
        });
        let connection = &mut Connection::new(PLC, CARD);
        let mut packets = vec![connection.send(SYN, &[])];
        for number in order {
            let start: usize = lengths[..number].iter().sum();
            let end = (start + lengths[number] + overlap).min(requests.len());
            if start < end {
                let sequence = connection.next[0].wrapping_add(start as u32);
                packets.push(tcp(PLC, CARD, [sequence, 7000], DATA, &requests[start..end]));
            }
        }
        connection.send(DATA, &requests);
        packets.extend(answers.iter().map(|&byte| connection.send_back(DATA, &[byte])));
        let (mut found, mut expected) = (read(pcap(&packets)).bodies(), events(1..5));
        found.sort_by_key(|event| event.starts_with("PI"));
        expected.sort_by_key(|event| event.starts_with("PI"));
        prop_assert_eq!(found, expected);
    }
}
