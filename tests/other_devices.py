"""One of each class of power electronics and of induced currents, for a circuit with a bus b."""

# OpenDSS's VSConverter reads memory that it never set, so that one stays out of the solution.
OTHER_DEVICES = """
new line.storm bus1=b bus2=storm r1=0.2 x1=0.4
new gicline.far bus1=storm bus2=far r=3 x=5 volts=40
new gictransformer.far bush=far r1=9000 k=1.1
new upfc.u bus1=storm.1 bus2=beyond.1 refkv=7.2 xs=2 mode=0
new upfccontrol.u
new vccs.v bus1=storm phases=3 prated=5e4 vrated=12470 rmsmode=yes
new vsconverter.v bus1=storm.1.2.3.4 rac=1 xac=9 vscmode=pacqac enabled=no
new espvlcontrol.e element=line.storm type=local storagelist=[bank] storageweights=[2]
"""
# Neither engine reads this one back from JSON.
GIC_SOURCE = "new gicsource.storm en=2 lat2=34\n"
