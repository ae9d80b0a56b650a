//! Where sensors are, and which is which.

use isohyet_core::LonLat;

use crate::samples::*;

fn records() -> Files {
    Files::of(shower("time,id,rain", "%F %T,101,{}", 0, 1.0))
}

#[track_caller]
fn assert_at(mut files: Files, sites: &str, toml: &str, [lon, lat]: [f64; 2]) {
    let gauges = files.gauges(&files.placed(sites, toml)).unwrap();
    assert!(gauges.gauges()[0].place.distance(LonLat { lon, lat }) < 1.0, "{sites}: {:?}", gauges.gauges());
    assert_near(&gauges.depths(steps(10, 9), &files.notes).values, &SHOWER);
}

#[test]
fn a_hemisphere_is_found_in_the_cell_the_heading_or_the_next_column() {
    for sites in [
        "id;lat;lon\n101;33°30'0\"S;70°45'W\n",
        "id,lat,lon\n101,S 33 30.0,70.75 W\n",
        "id,Latitude (S),lon_west\n101,33.5,70.75\n",
        "id,Latitude (N/S),Longitude (W)\n101,-33.5,-70.75\n",
        "id,lat,N/S,lon,E/W\n101,33.5,S,70.75,W\n",
    ] {
        assert_at(records(), sites, "", [-70.75, -33.5]);
    }
}

#[test]
fn sites_in_a_projection_need_its_name() {
    for headings in ["x,y", "Easting (m),Northing (m)", "lon,lat"] {
        let (mut files, sites) = (records(), format!("id,{headings}\n101,500000,0\n"));
        asks_for(files.gauges(&files.placed(&sites, "")), "gauges.crs");
        assert_at(files, &sites, "crs = 'EPSG:32632'", [9.0, 0.0]);
    }
}

#[test]
fn ids_are_matched_under_other_headings_and_despite_what_nobody_sees() {
    for sites in [
        "notation,label,lon,lat\n101,Farm,10,50\n",
        "name,wmo_id,lon,lat\nFarm,101,10,50\n",
        "id,lon,lat\n\u{200b}101.0,10,50\n",
        "id name lon lat\n00101 Upper Farm   10 50\n00102 Mill   11 50\n",
    ] {
        assert_at(records(), sites, "", [10.0, 50.0]);
    }
    let (mut files, sites) = (records(), "Ort,Nr,lon,lat\nFarm,101,10,50\n");
    asks_for(files.gauges(&files.placed(sites, "")), "gauges.csv.columns.metadata_id");
    assert_at(files, sites, "csv.columns.metadata_id = 'Nr'", [10.0, 50.0]);

    let spaced = shower("time,id,rain", "%F %T,North Park,{}", 0, 1.0).replacen("h P", "h\u{a0} P", 3);
    assert_at(Files::of(spaced), "id,lon,lat\nNorth Park,10,50\n", "", [10.0, 50.0]);
}

#[test]
fn a_station_that_was_moved_is_at_the_place_of_each_record() {
    let sites = "id,lon,lat,valid_from\n101,12,50,2024-06-01 00:30\n101,10,50,1990\n101,11,50,2010-01-01\n";
    let mut files = records();
    let gauges = files.gauges(&files.placed(sites, "")).unwrap();
    assert_eq!(
        Vec::from_iter(gauges.gauges().iter().map(|one| (&*one.id, one.place.lon))),
        [("101", 11.0), ("101#2", 12.0)]
    );
    assert_near(&gauges.depths(steps(30, 2), &files.notes).values, &[0.8, NAN, NAN, 4.6]);
    assert_at(records(), "id,lon,lat,to\n101,11,50,\n101,10,50,20091231\n", "", [11.0, 50.0]);
    assert_unreadable(files.gauges(&files.placed("id,lon,lat\n101,10,50\n101,11,50\n", "")), "lines 2 and 3");
}

#[test]
fn a_table_of_one_sensor_is_named_by_its_file_or_its_first_lines() {
    let sites = "id,lon,lat\n6,8,50\n14,9,50\n101,10,50\n";
    let named = |name: &str, above: &str| {
        let mut files = Files::new();
        files.add(name, shower(&format!("{above}time,rain"), "%F %T,{}", 0, 1.0));
        files
    };
    assert_at(named("rain_101_2024-06.csv", ""), sites, "", [10.0, 50.0]);
    assert_at(named("export.csv", "Title: 101\nHeight: 14\n"), sites, "", [10.0, 50.0]);
    assert_at(named("open_14_101.csv", "Name,Station number,Net\nFarm,101,A\n"), sites, "", [10.0, 50.0]);
    let mut either = named("open_14_101.csv", "");
    assert!(
        asks_for(either.gauges(&either.placed(sites, "")), "gauges.csv.columns.id").contains("file's name")
    );

    let placed =
        named("export.csv", "# Station: Farm\n# Latitude: 50°30'N\n# Longitude: 10\n").gauges(&settings(""));
    let gauge = &placed.unwrap().gauges().to_vec()[0];
    assert_eq!((&*gauge.id, gauge.place.lat), ("Farm", 50.5));
}
