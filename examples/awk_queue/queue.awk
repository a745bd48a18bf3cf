# A queue with one server and one arrival a minute. A faster server costs more, and a customer who
# finds the waiting room full is lost. Prints the cost per minute; with -v service=1, the cost of
# the server and the room alone, then the mean wait and the share of customers who are lost.
#
#   awk -f queue.awk -v rate=1.5 -v room=10 -v seed=1

function exponential(mean) { return -mean * log(1 - rand()) }

BEGIN {
    srand(seed)
    first = 1
    for (customer = 1; customer <= 1000; customer++) {
        now += exponential(1)
        work = exponential(1 / rate)
        while (first <= served && leaves[first] <= now) first++
        if (served - first + 1 > room) { lost++; continue }
        start = first <= served ? leaves[served] : now
        leaves[++served] = start + work
        waited += start - now
    }
    printf "served %d, lost %d\n", served, lost
    equipment = 4 * rate + 0.1 * room
    if (service) printf "%.10g %.10g %.10g\n", equipment, waited / served, lost / (served + lost)
    else printf "%.10g\n", equipment + (waited + 20 * lost) / now
}
